// The thread pool. Threads start on demand, sleep between jobs, and leave after a second without one.
#include <stdatomic.h>
#include <stdbool.h>

#include "system.h"
#include "threads.h"

enum { IDLE_SECONDS = 1, LARGEST_BATCH = 16 };

typedef struct job {
  void (*work)(void *, size_t, size_t);
  void *context;
  size_t count;
  uint32_t threads;
  atomic_size_t next;
  uint32_t wanted, working;  // pool threads that may still join, and those that have not yet left
  struct job *older;
} job;

static mutex guard = MUTEX_INITIALIZER;
static condition posted = CONDITION_INITIALIZER, finished = CONDITION_INITIALIZER;
static job *jobs;
static uint32_t idle;

static void run(job *j) {
  for (;;) {
    size_t seen = atomic_load(&j->next);
    if (seen >= j->count) return;
    // Neighbouring items share operands, so batches are long, and shrink at the end to even out the finish.
    size_t batch = 1 + (j->count - seen) / (8 * (size_t)j->threads);
    if (batch > LARGEST_BATCH) batch = LARGEST_BATCH;
    size_t first = atomic_fetch_add(&j->next, batch);
    if (first < j->count) j->work(j->context, first, first + batch < j->count ? first + batch : j->count);
  }
}

static job *job_in_need(void) {
  job *j = jobs;
  while (j && !j->wanted) j = j->older;
  return j;
}

static void serve(void) {
  lock(&guard);
  for (bool patient = true;;) {
    job *j = job_in_need();
    if (!j) {
      if (!patient) break;
      patient = wait_at_most(&posted, &guard, IDLE_SECONDS);
      continue;
    }
    j->wanted--, j->working++, idle--;
    unlock(&guard);
    run(j);
    lock(&guard);
    j->wanted = 0, idle++, patient = true;
    if (--j->working == 0) wake_all(&finished);
  }
  idle--;
  unlock(&guard);
}

void spamm_parallel(uint32_t threads, size_t count, void (*work)(void *, size_t, size_t), void *context) {
  if (threads > count) threads = (uint32_t)count;
  if (threads <= 1) {
    work(context, 0, count);
    return;
  }
  job j = {.work = work, .context = context, .count = count, .threads = threads, .wanted = threads - 1};

  lock(&guard);
  j.older = jobs, jobs = &j;
  // If the system refuses a thread, those that exist do the work.
  while (idle < j.wanted && start_thread(serve)) idle++;
  for (uint32_t i = 0; i < j.wanted; i++) wake_one(&posted);
  unlock(&guard);

  run(&j);

  lock(&guard);
  job **link = &jobs;
  while (*link != &j) link = &(*link)->older;
  *link = j.older;
  while (j.working) wait_at_most(&finished, &guard, IDLE_SECONDS);
  unlock(&guard);
}
