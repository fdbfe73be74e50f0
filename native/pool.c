// The thread pool. Threads start on demand, and exit after a second without a job.
#include <stdatomic.h>
#include <stdbool.h>

#include "system.h"
#include "threads.h"

enum { IDLE_SECONDS = 1, LARGEST_BATCH = 16, LARGEST_BATCH_OF_TILES = 256 };

// A solver posts jobs that take less time than waking a thread does. So a thread that waits first polls so many times,
// for up to a millisecond. It yields in between, in case another needs the core.
enum { POLLS = 1500 };

// One call of spamm_parallel. It lives on the caller's stack.
typedef struct job {
  void (*work)(void *, size_t, size_t);
  void *context;
  size_t count;
  size_t largest_batch;
  uint32_t threads;
  atomic_size_t next_item;
  uint32_t vacancies;   // how many more pool threads may join
  atomic_uint working;  // pool threads that have joined and not yet left
  struct job *older;
} job;

// The lock protects the list of jobs, their vacancies and working counts, and idle_threads.
static mutex pool_lock = MUTEX_INITIALIZER;
static condition job_posted = CONDITION_INITIALIZER;
static condition job_finished = CONDITION_INITIALIZER;
static job *newest_job;
static uint32_t idle_threads;
static atomic_uint posted_jobs;

// The lock is held only briefly, so it is not worth sleeping for.
static void lock_soon(mutex *m) {
  for (int poll = 0; poll < POLLS; poll++) {
    if (try_lock(m)) return;
    yield_core();
  }
  lock(m);
}

// Takes batches of the job's items until none is left.
static void run_batches(job *j) {
  for (;;) {
    size_t taken = atomic_load(&j->next_item);
    if (taken >= j->count) return;
    // Neighbouring items share operands, so batches are long. They shrink at the end, so that threads finish together.
    size_t batch = 1 + (j->count - taken) / (8 * (size_t)j->threads);
    if (batch > j->largest_batch) batch = j->largest_batch;
    size_t first = atomic_fetch_add(&j->next_item, batch);
    if (first >= j->count) return;
    size_t end = first + batch < j->count ? first + batch : j->count;
    j->work(j->context, first, end);
  }
}

static job *find_job_with_vacancy(void) {
  job *j = newest_job;
  while (j && j->vacancies == 0) j = j->older;
  return j;
}

// Called with the lock held, which it releases while it works.
static void join_job(job *j) {
  j->vacancies--;
  j->working++;
  idle_threads--;
  unlock(&pool_lock);
  run_batches(j);
  lock_soon(&pool_lock);
  idle_threads++;
  j->vacancies = 0;  // every item is taken, so no other thread need join
  if (--j->working == 0) wake_all(&job_finished);
}

// Called with the lock held, which it releases while it waits. Returns false if the time ran out.
static bool await_job(void) {
  unsigned seen = posted_jobs;
  unlock(&pool_lock);
  for (int poll = 0; poll < POLLS && posted_jobs == seen; poll++) yield_core();
  lock_soon(&pool_lock);
  return posted_jobs != seen || wait_at_most(&job_posted, &pool_lock, IDLE_SECONDS);
}

// The body of a pool thread.
static void serve_jobs(void) {
  lock_soon(&pool_lock);
  bool timed_out = false;
  for (;;) {
    job *j = find_job_with_vacancy();
    if (j) {
      join_job(j);
      timed_out = false;
    } else if (timed_out) {
      break;
    } else {
      timed_out = !await_job();
    }
  }
  idle_threads--;
  unlock(&pool_lock);
}

static void post_job(job *j) {
  lock_soon(&pool_lock);
  j->older = newest_job;
  newest_job = j;
  posted_jobs++;
  // If the system refuses a thread, those that exist do the work.
  while (idle_threads < j->vacancies && start_thread(serve_jobs)) idle_threads++;
  for (uint32_t i = 0; i < j->vacancies; i++) wake_one(&job_posted);
  unlock(&pool_lock);
}

// Takes the job off the list, and waits until the last pool thread has left it.
static void finish_job(job *j) {
  for (int poll = 0; poll < POLLS && j->working > 0; poll++) yield_core();
  lock_soon(&pool_lock);
  job **link = &newest_job;
  while (*link != j) link = &(*link)->older;
  *link = j->older;
  while (j->working > 0) wait_at_most(&job_finished, &pool_lock, IDLE_SECONDS);
  unlock(&pool_lock);
}

static void run_job(job *j) {
  if (j->threads > j->count) j->threads = (uint32_t)j->count;
  if (j->threads <= 1) {
    j->work(j->context, 0, j->count);
    return;
  }
  j->vacancies = j->threads - 1;
  post_job(j);
  run_batches(j);
  finish_job(j);
}

void spamm_parallel(uint32_t threads, size_t count, void (*work)(void *, size_t, size_t), void *context) {
  run_job(&(job){work, context, count, LARGEST_BATCH, .threads = threads});
}

void spamm_parallel_tiles(uint32_t threads, size_t count, void (*work)(void *, size_t, size_t), void *context) {
  run_job(&(job){work, context, count, LARGEST_BATCH_OF_TILES, .threads = threads});
}
