// What the parts of the kernel checker share.
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// main.c

// The kernel and the case that are being checked, for a failure to name.
extern char current_case[128];

// Prints the current case and what went wrong with it, and exits with status 1.
_Noreturn void fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

// The next of a fixed sequence of random numbers.
uint64_t draw_random(void);

// compare.c

// Each checks the kernel of that name, if the processor can run it, and returns whether there is such a kernel.
bool spamm_check_named_kernel_f32(const char *name);
bool spamm_check_named_kernel_f64(const char *name);

// guard.c

// Memory between two guard pages, which any access faults on. A buffer is rarely a whole number of pages, so it
// touches only one of them. The gap at its other end is filled with canaries.
typedef struct {
  const char *name;
  void *data;
  size_t bytes;
  unsigned char *pages;  // those between the guards
  size_t page_bytes;
} guarded_buffer;

typedef enum { TOUCH_LOWER_GUARD, TOUCH_UPPER_GUARD } placement;

// From now on, a memory fault or an illegal instruction is a failure that names the nearest buffer.
void catch_faults(void);

guarded_buffer *allocate_guarded(const char *name, size_t bytes, placement where);
void make_read_only(const guarded_buffer *buffer);

// Fails if a canary beside any buffer has changed. Then frees them all.
void check_and_free_buffers(void);
