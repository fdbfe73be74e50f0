// Hears a notebook's Stop button at once. A JavaScript listener would hear it only when the event loop turns.
#include "interface.h"

static atomic_uint *is_pressed;
static const atomic_uint *watcher_count;

#ifdef _WIN32
#include <windows.h>

static BOOL WINAPI note_stop(DWORD event) {
  if (event == CTRL_C_EVENT) *is_pressed = 1;
  return FALSE;  // Deno's handler comes next
}

static void install_handler(void) { SetConsoleCtrlHandler(note_stop, TRUE); }

#else
#include <signal.h>
#include <time.h>

enum { PATIENCE_SECONDS = 2 };

static struct sigaction denos_action;

static void note_stop(int number, siginfo_t *info, void *context) {
  static _Atomic time_t pressed_at;
  if (!atomic_exchange(is_pressed, 1)) {
    pressed_at = time(NULL);
  } else if (*watcher_count == 0 && time(NULL) - pressed_at > PATIENCE_SECONDS) {
    // The user's own code is running, and has not heard the first press. Only the end of the kernel stops it.
    signal(number, SIG_DFL);
    raise(number);
  }
  if (denos_action.sa_flags & SA_SIGINFO) denos_action.sa_sigaction(number, info, context);
}

static void install_handler(void) {
  sigaction(SIGINT, &(struct sigaction){.sa_sigaction = note_stop, .sa_flags = SA_SIGINFO | SA_RESTART}, &denos_action);
}
#endif

EXPORT void spamm_listen_for_stop(atomic_uint *pressed, const atomic_uint *watchers) {
  // A second copy of the module shares this library.
  bool is_installed = is_pressed != NULL;
  is_pressed = pressed;
  watcher_count = watchers;
  if (!is_installed) install_handler();
}
