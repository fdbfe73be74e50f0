// The few thread primitives that the pool needs, over Win32 and POSIX.
#pragma once
#include <stdbool.h>

enum { STACK_BYTES = 1 << 20 };

#ifdef _WIN32
#include <windows.h>

typedef SRWLOCK mutex;
typedef CONDITION_VARIABLE condition;
#define MUTEX_INITIALIZER SRWLOCK_INIT
#define CONDITION_INITIALIZER CONDITION_VARIABLE_INIT
#define lock AcquireSRWLockExclusive
#define try_lock TryAcquireSRWLockExclusive
#define unlock ReleaseSRWLockExclusive
#define wake_one WakeConditionVariable
#define wake_all WakeAllConditionVariable
#define yield_core SwitchToThread

// Returns false if the time ran out.
static bool wait_at_most(condition *c, mutex *m, unsigned seconds) {
  return SleepConditionVariableSRW(c, m, 1000 * seconds, 0);
}

static DWORD WINAPI run_body(void *body) {
  ((void (*)(void))body)();
  return 0;
}

static bool start_thread(void (*body)(void)) {
  // The thread may outlive the Worker that loaded the library, so the library must never be unloaded.
  HMODULE self;
  GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN, (LPCWSTR)body, &self);
  HANDLE thread = CreateThread(NULL, STACK_BYTES, run_body, (void *)body, 0, NULL);
  return thread && CloseHandle(thread);
}

#else
#include <dlfcn.h>
#include <pthread.h>
#include <sched.h>
#include <sys/time.h>

typedef pthread_mutex_t mutex;
typedef pthread_cond_t condition;
#define MUTEX_INITIALIZER PTHREAD_MUTEX_INITIALIZER
#define CONDITION_INITIALIZER PTHREAD_COND_INITIALIZER
#define lock pthread_mutex_lock
#define try_lock(m) (pthread_mutex_trylock(m) == 0)
#define unlock pthread_mutex_unlock
#define wake_one pthread_cond_signal
#define wake_all pthread_cond_broadcast
#define yield_core sched_yield

// Returns false if the time ran out.
static bool wait_at_most(condition *c, mutex *m, unsigned seconds) {
  struct timeval now;
  gettimeofday(&now, NULL);
  struct timespec deadline = {now.tv_sec + seconds, 1000 * now.tv_usec};
  return pthread_cond_timedwait(c, m, &deadline) == 0;
}

static void *run_body(void *body) {
  ((void (*)(void))body)();
  return NULL;
}

static bool start_thread(void (*body)(void)) {
#ifdef __APPLE__
  // The thread may outlive the Worker that loaded the library, so the library must never be unloaded.
  // On Linux, the linker's -z nodelete sees to that.
  Dl_info self;
  if (dladdr((void *)body, &self)) dlopen(self.dli_fname, RTLD_LAZY | RTLD_NODELETE);
#endif
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, STACK_BYTES);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  pthread_t thread;
  bool started = pthread_create(&thread, &attributes, run_body, (void *)body) == 0;
  pthread_attr_destroy(&attributes);
  return started;
}
#endif
