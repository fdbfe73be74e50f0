// Drives the thread pool, for ThreadSanitizer to watch. Several callers post jobs at once, as Workers and background
// products do. Items are plain memory, so only the pool's own locking orders the writes to them before the reads.
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "../system.h"

enum { CALLERS = 3, JOBS = 200, MOST_ITEMS = 300, MOST_THREADS = 6 };

static void count_visits(void *context, size_t first, size_t end) {
  int *visits = context;
  for (size_t item = first; item < end; item++) visits[item]++;
  usleep(20);  // gives other threads time to join, however few cores there are
}

static void *post_jobs(void *caller_index) {
  unsigned seed = (uintptr_t)caller_index;
  for (int job = 0; job < JOBS; job++) {
    int visits[MOST_ITEMS] = {0};
    size_t count = rand_r(&seed) % MOST_ITEMS;
    spamm_parallel(1 + rand_r(&seed) % MOST_THREADS, count, count_visits, visits);
    for (size_t item = 0; item < MOST_ITEMS; item++) {
      if (visits[item] == (item < count)) continue;
      fprintf(stderr, "Item %zu of a job of %zu was visited %d times\n", item, count, visits[item]);
      exit(1);
    }
  }
  return NULL;
}

static void run_callers(void) {
  pthread_t callers[CALLERS];
  for (uintptr_t i = 0; i < CALLERS; i++) {
    if (pthread_create(&callers[i], NULL, post_jobs, (void *)i) == 0) continue;
    fprintf(stderr, "Cannot start a thread\n");
    exit(1);
  }
  for (int i = 0; i < CALLERS; i++) pthread_join(callers[i], NULL);
}

int main(void) {
  run_callers();
  usleep(1200 * 1000);  // the pool's idle threads exit after a second, and must then be started again
  run_callers();
  puts("ok");
}
