// Buffers between guard pages, and the report of a fault.
#include <string.h>

#include "check.h"

// A guard is a whole number of pages on every system, and longer than a tile.
enum { GUARD_BYTES = 64 << 10, MOST_BUFFERS = 8, CANARY_BYTE = 0xa5 };

typedef enum { READ_ONLY, READ_WRITE } permission;

static guarded_buffer buffers[MOST_BUFFERS];
static size_t buffer_count;

static _Noreturn void report_fault(const unsigned char *address) {
  for (size_t i = 0; i < buffer_count; i++) {
    const guarded_buffer *buffer = &buffers[i];
    const unsigned char *end = buffer->pages + buffer->page_bytes;
    if (address < buffer->pages - GUARD_BYTES || address >= end + GUARD_BYTES) continue;
    if (address < buffer->pages) fail("touched the guard page before %s", buffer->name);
    if (address >= end) fail("touched the guard page after %s", buffer->name);
    fail("wrote to %s, which is read-only", buffer->name);
  }
  fail("crashed, at address %p", (const void *)address);
}

#ifdef _WIN32
#include <windows.h>

static size_t get_page_size(void) {
  SYSTEM_INFO system;
  GetSystemInfo(&system);
  return system.dwPageSize;
}

static void *map_inaccessible(size_t bytes) {
  return VirtualAlloc(NULL, bytes, MEM_RESERVE | MEM_COMMIT, PAGE_NOACCESS);
}

static bool protect(void *start, size_t bytes, permission allowed) {
  DWORD previous;
  return VirtualProtect(start, bytes, allowed == READ_ONLY ? PAGE_READONLY : PAGE_READWRITE, &previous);
}

static void unmap(void *start, size_t bytes) {
  (void)bytes;
  VirtualFree(start, 0, MEM_RELEASE);
}

static LONG WINAPI handle_exception(EXCEPTION_POINTERS *exception) {
  const EXCEPTION_RECORD *record = exception->ExceptionRecord;
  if (record->ExceptionCode == EXCEPTION_ACCESS_VIOLATION) report_fault((void *)record->ExceptionInformation[1]);
  if (record->ExceptionCode == EXCEPTION_ILLEGAL_INSTRUCTION) fail("ran an illegal instruction");
  return EXCEPTION_CONTINUE_SEARCH;
}

void catch_faults(void) { AddVectoredExceptionHandler(1, handle_exception); }

#else
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

static size_t get_page_size(void) { return (size_t)sysconf(_SC_PAGESIZE); }

static void *map_inaccessible(size_t bytes) {
  void *start = mmap(NULL, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return start == MAP_FAILED ? NULL : start;
}

static bool protect(void *start, size_t bytes, permission allowed) {
  return mprotect(start, bytes, allowed == READ_ONLY ? PROT_READ : PROT_READ | PROT_WRITE) == 0;
}

static void unmap(void *start, size_t bytes) { munmap(start, bytes); }

// Printing is safe here, since the signal comes from a kernel and not from within the C library.
static void handle_signal(int number, siginfo_t *information, void *context) {
  (void)context;
  if (number == SIGILL) fail("ran an illegal instruction");
  report_fault(information->si_addr);
}

void catch_faults(void) {
  // The handler has its own stack, in case the kernel has lost the stack pointer.
  static char stack[256 << 10];
  sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL);
  struct sigaction action = {.sa_sigaction = handle_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK};
  sigaction(SIGSEGV, &action, NULL);
  sigaction(SIGBUS, &action, NULL);
  sigaction(SIGILL, &action, NULL);
}
#endif

guarded_buffer *allocate_guarded(const char *name, size_t bytes, placement where) {
  if (buffer_count == MOST_BUFFERS) fail("the checker has too many buffers");
  size_t page_size = get_page_size();
  size_t page_bytes = (bytes + page_size - 1) / page_size * page_size;
  unsigned char *mapping = map_inaccessible(page_bytes + 2 * GUARD_BYTES);
  if (!mapping || !protect(mapping + GUARD_BYTES, page_bytes, READ_WRITE)) fail("the checker cannot map %s", name);

  unsigned char *pages = mapping + GUARD_BYTES;
  memset(pages, CANARY_BYTE, page_bytes);
  unsigned char *data = where == TOUCH_LOWER_GUARD ? pages : pages + page_bytes - bytes;
  buffers[buffer_count] = (guarded_buffer){name, data, bytes, pages, page_bytes};
  return &buffers[buffer_count++];
}

void make_read_only(const guarded_buffer *buffer) {
  if (!protect(buffer->pages, buffer->page_bytes, READ_ONLY)) fail("the checker cannot protect %s", buffer->name);
}

static bool holds_canaries(const unsigned char *start, const unsigned char *end) {
  for (const unsigned char *byte = start; byte < end; byte++) {
    if (*byte != CANARY_BYTE) return false;
  }
  return true;
}

void check_and_free_buffers(void) {
  for (size_t i = 0; i < buffer_count; i++) {
    const guarded_buffer *buffer = &buffers[i];
    const unsigned char *data = buffer->data;
    if (!holds_canaries(buffer->pages, data)) fail("wrote before %s", buffer->name);
    if (!holds_canaries(data + buffer->bytes, buffer->pages + buffer->page_bytes)) fail("wrote after %s", buffer->name);
    unmap(buffer->pages - GUARD_BYTES, buffer->page_bytes + 2 * GUARD_BYTES);
  }
  buffer_count = 0;
}
