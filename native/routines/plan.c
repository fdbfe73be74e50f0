// Lists the pairs of macro-tiles that feed each macro-tile of the result, row by row. Pairs are in the order of k.
#include "condition.h"

// Where the next macro-tile and the next pair of one row go.
typedef struct {
  pair_list *lists;
  uint32_t list_count;
  uint32_t next_pair;
} row_output;

// Gustavson's method: counts the pairs of each macro-tile in the row, and then puts them in their places. It leaves out
// the diagonal, whose threshold is lower. `counters` has a zero for each column, before and after.
static void plan_by_rows(const plan_job *job, uint32_t row, uint32_t *counters, row_output *out) {
  const uint32_t first_col = job->upper_only ? row : 0;
  const uint32_t first = job->left_starts[row], end = job->left_starts[row + 1];
  for (uint32_t a = first; a < end; a++) {
    for (uint32_t b = job->right_starts[job->left[a].col]; b < job->prefix_ends[a]; b++) {
      uint32_t col = job->right[b].col;
      if (col < first_col || col == row) continue;
      if (counters[col]++ == 0) out->lists[out->list_count++].col = col;
    }
  }
  // From here on, a column's counter is the place of its next pair.
  for (pair_list *list = out->lists; list < out->lists + out->list_count; list++) {
    list->first_pair = out->next_pair;
    list->pair_count = counters[list->col];
    counters[list->col] = list->first_pair;
    out->next_pair += list->pair_count;
  }
  for (uint32_t a = first; a < end; a++) {
    for (uint32_t b = job->right_starts[job->left[a].col]; b < job->prefix_ends[a]; b++) {
      uint32_t col = job->right[b].col;
      if (col >= first_col && col != row) job->pairs[counters[col]++] = (pair){job->left[a].index, job->right[b].index};
    }
  }
  for (uint32_t i = 0; i < out->list_count; i++) counters[out->lists[i].col] = 0;
}

// Meets a row of A with one column of B. `row_entries` has A's entry + 1 for each k, or 0.
static void plan_by_column(const plan_job *job, uint32_t col, float threshold, const uint32_t *row_entries,
                           row_output *out) {
  uint32_t next = out->next_pair;
  for (uint32_t b = job->column_starts[col]; b < job->column_starts[col + 1]; b++) {
    const entry *right = &job->columns[b];
    if (!row_entries[right->col]) continue;
    const entry *left = &job->left[row_entries[right->col] - 1];
    if (left->max_norm * right->max_norm >= threshold) job->pairs[next++] = (pair){left->index, right->index};
  }
  if (next > out->next_pair) out->lists[out->list_count++] = (pair_list){col, out->next_pair, next - out->next_pair};
  out->next_pair = next;
}

static void plan_row(const plan_job *job, uint32_t row, uint32_t *counters, uint32_t *row_entries) {
  const uint32_t first = job->left_starts[row], end = job->left_starts[row + 1];
  if (first == end) return;
  row_output out = {job->lists + job->first_lists[row], 0, job->first_pairs[row]};
  for (uint32_t a = first; a < end; a++) row_entries[job->left[a].col] = a + 1;
  if (job->selected_starts) {
    for (uint32_t s = job->selected_starts[row]; s < job->selected_starts[row + 1]; s++) {
      const entry *selected = &job->selected[s];
      float threshold = job->threshold * (job->least_factors ? job->least_factors[selected->index] : 1);
      plan_by_column(job, selected->col, selected->col == row ? lower_threshold(threshold) : threshold, row_entries, &out);
    }
  } else {
    plan_by_rows(job, row, counters, &out);
    if (row < job->col_count) plan_by_column(job, row, lower_threshold(job->threshold), row_entries, &out);
  }
  for (uint32_t a = first; a < end; a++) row_entries[job->left[a].col] = 0;
  job->list_counts[row] = out.list_count;
}

// The rows are dealt out in turn, into one share for each thread. Each share has its own workspace.
static void plan_shares(void *context, size_t first, size_t end) {
  const plan_job job = *(const plan_job *)context;
  for (size_t share = first; share < end; share++) {
    uint32_t *workspace = job.workspace + share * (job.col_count + job.inner_count);
    for (uint32_t row = (uint32_t)share; row < job.row_count && !job.control->cancelled; row += job.threads) {
      plan_row(&job, row, workspace, workspace + job.col_count);
    }
  }
}

EXPORT void VARIANT(plan)(const plan_job *job) { spamm_parallel(job->threads, job->threads, plan_shares, (void *)job); }
