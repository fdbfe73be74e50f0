// What the routines need from the operating system.
#pragma once
#include <stddef.h>
#include <stdint.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

// Calls work(context, first, end) over [0, count) in batches, on at most `threads` threads, the caller's
// among them. Batches go to whichever thread is free. Safe to call from several threads at once.
void spamm_parallel(uint32_t threads, size_t count, void (*work)(void *, size_t, size_t), void *context);

// The same, for items as short as a pass over one tile. Its batches are longer.
void spamm_parallel_tiles(uint32_t threads, size_t count, void (*work)(void *, size_t, size_t), void *context);
