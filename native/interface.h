// Made by `deno task build` from src/ffi/interface.ts, which explains each field. Do not edit.
#pragma once
#include <stdatomic.h>
#include <stdbool.h>

#include "system.h"

#define LAYOUT(condition) _Static_assert(condition, "TypeScript expects " #condition)
#define INTERFACE_VERSION 4222694778u

enum { CANDIDATES = 4 };
enum { PAIR_MASK_PADDING = 16 };
enum { PAIR_STEPS_SHIFT = 16 };
enum { HISTOGRAM_BINS = 8184 };
enum { FACTOR_SIDE = 256 };
enum { SORT_BYTES_PER_NODE = 64 };
enum { MAX_WEIGHT = 1023 };
enum { CACHED_BYTES = 1048576 };
enum { DIAGONAL_DIVISOR = 32 };
enum { SYMMETRIC_SHARES = 32 };
enum { MOST_TERMS = 256 };

EXPORT uint32_t spamm_interface_version(void);
EXPORT double spamm_physical_memory(void);
EXPORT void spamm_prepare_memory(void *start, size_t bytes, size_t capacity);
EXPORT void spamm_discard_memory(void *start, size_t bytes);
EXPORT uint32_t spamm_measure_gap(const void *start, uint32_t alignment);
EXPORT void spamm_store_address(char *job, uint32_t offset, const void *array);
EXPORT void spamm_encourage_recycling(void);
EXPORT void spamm_listen_for_stop(atomic_uint *pressed, const atomic_uint *watchers);
EXPORT void spamm_decode_keys(const double *keys, uint32_t count, uint32_t *rows, uint32_t *cols);
EXPORT void spamm_count_ancestors(const double *keys, uint32_t count, uint32_t height, uint32_t *counts);
EXPORT bool spamm_list_parents(const double *keys, const double *norms, uint32_t count, double *parent_keys, double *parent_norms);
EXPORT void spamm_mask_macro_tiles(const double *keys, uint32_t count, uint32_t *masks, uint32_t *first_slots);
EXPORT void spamm_list_tiles(const double *macro_keys, const uint32_t *masks, const int32_t *order, uint32_t count, double *keys);

#ifdef BITS
#include "kernel.h"

typedef struct {
  float scaled_norms[64];
  uint32_t offsets[16];
} macro_tile;
LAYOUT(offsetof(macro_tile, scaled_norms) == 0);
LAYOUT(offsetof(macro_tile, offsets) == 256);
LAYOUT(sizeof(macro_tile) == 320);

typedef struct {
  float scaled_norms[64];
} panel_norms;
LAYOUT(offsetof(panel_norms, scaled_norms) == 0);
LAYOUT(sizeof(panel_norms) == 256);

typedef struct {
  uint32_t left;
  uint32_t right;
} pair;
LAYOUT(offsetof(pair, left) == 0);
LAYOUT(offsetof(pair, right) == 4);
LAYOUT(sizeof(pair) == 8);

typedef struct {
  uint32_t index;
  uint32_t col;
  float max_norm;
} entry;
LAYOUT(offsetof(entry, index) == 0);
LAYOUT(offsetof(entry, col) == 4);
LAYOUT(offsetof(entry, max_norm) == 8);
LAYOUT(sizeof(entry) == 12);

typedef struct {
  uint32_t col;
  uint32_t first_pair;
  uint32_t pair_count;
} pair_list;
LAYOUT(offsetof(pair_list, col) == 0);
LAYOUT(offsetof(pair_list, first_pair) == 4);
LAYOUT(offsetof(pair_list, pair_count) == 8);
LAYOUT(sizeof(pair_list) == 12);

typedef struct {
  uint32_t first_pair;
  uint32_t pair_count;
  uint32_t allowed;
  uint32_t selected;
  uint32_t on_diagonal;
  uint32_t steps;
  uint32_t single_steps;
  uint32_t mask;
  uint32_t slot;
  uint32_t mirror_slot;
  uint32_t addend_mask;
  uint32_t addend_slot;
  uint32_t shifted_rows;
} task;
LAYOUT(offsetof(task, first_pair) == 0);
LAYOUT(offsetof(task, pair_count) == 4);
LAYOUT(offsetof(task, allowed) == 8);
LAYOUT(offsetof(task, selected) == 12);
LAYOUT(offsetof(task, on_diagonal) == 16);
LAYOUT(offsetof(task, steps) == 20);
LAYOUT(offsetof(task, single_steps) == 24);
LAYOUT(offsetof(task, mask) == 28);
LAYOUT(offsetof(task, slot) == 32);
LAYOUT(offsetof(task, mirror_slot) == 36);
LAYOUT(offsetof(task, addend_mask) == 40);
LAYOUT(offsetof(task, addend_slot) == 44);
LAYOUT(offsetof(task, shifted_rows) == 48);
LAYOUT(sizeof(task) == 52);

typedef struct {
  atomic_uint cancelled;
  atomic_uint tasks_done;
} control;
LAYOUT(offsetof(control, cancelled) == 0);
LAYOUT(offsetof(control, tasks_done) == 4);
LAYOUT(sizeof(control) == 8);

typedef struct {
  double factor;
  uint32_t count;
  const double *keys;
  const tile *tiles;
} term;
LAYOUT(offsetof(term, factor) == 0);
LAYOUT(offsetof(term, count) == 8);
LAYOUT(offsetof(term, keys) == 16);
LAYOUT(offsetof(term, tiles) == 24);
LAYOUT(sizeof(term) == 32);

typedef struct {
  uint32_t threads;
  uint32_t count;
  const tile *tiles;
  const uint32_t *masks;
  const uint32_t *first_slots;
  bool on_right;
  double scale;
  macro_tile *table;
  float *max_norms;
  panel_norms *panel_norms;
} describe_job;
LAYOUT(offsetof(describe_job, threads) == 0);
LAYOUT(offsetof(describe_job, count) == 4);
LAYOUT(offsetof(describe_job, tiles) == 8);
LAYOUT(offsetof(describe_job, masks) == 16);
LAYOUT(offsetof(describe_job, first_slots) == 24);
LAYOUT(offsetof(describe_job, on_right) == 32);
LAYOUT(offsetof(describe_job, scale) == 40);
LAYOUT(offsetof(describe_job, table) == 48);
LAYOUT(offsetof(describe_job, max_norms) == 56);
LAYOUT(offsetof(describe_job, panel_norms) == 64);
LAYOUT(sizeof(describe_job) == 72);

typedef struct {
  control *control;
  uint32_t threads;
  uint32_t row_count;
  uint32_t col_count;
  uint32_t inner_count;
  const uint32_t *left_starts;
  const entry *left;
  const uint32_t *right_starts;
  const entry *right;
  const uint32_t *prefix_ends;
  const uint32_t *column_starts;
  const entry *columns;
  const uint32_t *selected_starts;
  const entry *selected;
  const float *least_factors;
  float threshold;
  bool upper_only;
  uint32_t *workspace;
  const uint32_t *first_pairs;
  const uint32_t *first_lists;
  uint32_t *list_counts;
  pair *pairs;
  pair_list *lists;
} plan_job;
LAYOUT(offsetof(plan_job, control) == 0);
LAYOUT(offsetof(plan_job, threads) == 8);
LAYOUT(offsetof(plan_job, row_count) == 12);
LAYOUT(offsetof(plan_job, col_count) == 16);
LAYOUT(offsetof(plan_job, inner_count) == 20);
LAYOUT(offsetof(plan_job, left_starts) == 24);
LAYOUT(offsetof(plan_job, left) == 32);
LAYOUT(offsetof(plan_job, right_starts) == 40);
LAYOUT(offsetof(plan_job, right) == 48);
LAYOUT(offsetof(plan_job, prefix_ends) == 56);
LAYOUT(offsetof(plan_job, column_starts) == 64);
LAYOUT(offsetof(plan_job, columns) == 72);
LAYOUT(offsetof(plan_job, selected_starts) == 80);
LAYOUT(offsetof(plan_job, selected) == 88);
LAYOUT(offsetof(plan_job, least_factors) == 96);
LAYOUT(offsetof(plan_job, threshold) == 104);
LAYOUT(offsetof(plan_job, upper_only) == 108);
LAYOUT(offsetof(plan_job, workspace) == 112);
LAYOUT(offsetof(plan_job, first_pairs) == 120);
LAYOUT(offsetof(plan_job, first_lists) == 128);
LAYOUT(offsetof(plan_job, list_counts) == 136);
LAYOUT(offsetof(plan_job, pairs) == 144);
LAYOUT(offsetof(plan_job, lists) == 152);
LAYOUT(sizeof(plan_job) == 160);

typedef struct {
  control *control;
  uint32_t threads;
  uint32_t task_count;
  task *tasks;
  pair *pairs;
  const macro_tile *left;
  const macro_tile *right;
  const float *factors;
  float threshold;
  float double_threshold;
  uint32_t *pair_masks;
  atomic_uint *left_marks;
  atomic_uint *right_marks;
} symbolic_job;
LAYOUT(offsetof(symbolic_job, control) == 0);
LAYOUT(offsetof(symbolic_job, threads) == 8);
LAYOUT(offsetof(symbolic_job, task_count) == 12);
LAYOUT(offsetof(symbolic_job, tasks) == 16);
LAYOUT(offsetof(symbolic_job, pairs) == 24);
LAYOUT(offsetof(symbolic_job, left) == 32);
LAYOUT(offsetof(symbolic_job, right) == 40);
LAYOUT(offsetof(symbolic_job, factors) == 48);
LAYOUT(offsetof(symbolic_job, threshold) == 56);
LAYOUT(offsetof(symbolic_job, double_threshold) == 60);
LAYOUT(offsetof(symbolic_job, pair_masks) == 64);
LAYOUT(offsetof(symbolic_job, left_marks) == 72);
LAYOUT(offsetof(symbolic_job, right_marks) == 80);
LAYOUT(sizeof(symbolic_job) == 88);

typedef struct {
  control *control;
  uint32_t threads;
  uint32_t task_count;
  task *tasks;
  pair *pairs;
  const macro_tile *left;
  const macro_tile *right;
  const float *factors;
  const panel_norms *left_norms;
  const panel_norms *right_norms;
  const float *thresholds;
  const float *double_thresholds;
  double *squares;
} bound_job;
LAYOUT(offsetof(bound_job, control) == 0);
LAYOUT(offsetof(bound_job, threads) == 8);
LAYOUT(offsetof(bound_job, task_count) == 12);
LAYOUT(offsetof(bound_job, tasks) == 16);
LAYOUT(offsetof(bound_job, pairs) == 24);
LAYOUT(offsetof(bound_job, left) == 32);
LAYOUT(offsetof(bound_job, right) == 40);
LAYOUT(offsetof(bound_job, factors) == 48);
LAYOUT(offsetof(bound_job, left_norms) == 56);
LAYOUT(offsetof(bound_job, right_norms) == 64);
LAYOUT(offsetof(bound_job, thresholds) == 72);
LAYOUT(offsetof(bound_job, double_thresholds) == 80);
LAYOUT(offsetof(bound_job, squares) == 88);
LAYOUT(sizeof(bound_job) == 96);

typedef struct {
  control *control;
  uint32_t threads;
  uint32_t task_count;
  task *tasks;
  pair *pairs;
  const macro_tile *left;
  const macro_tile *right;
  const float *factors;
  float threshold;
  float double_threshold;
  const uint32_t *pair_masks;
  const block *a;
  const block *b;
  bool transpose_a;
  bool transpose_b;
  const void *single_a;
  const void *single_b;
  int32_t single_exponent;
  const tile *addend;
  double alpha;
  double beta;
  double shift;
  bool symmetric;
  bool skew;
  bool flush_denormals;
  bool streams;
  tile *tiles;
  double *norms;
  double *row_sums;
  uint8_t *is_small;
  double drop_below;
} numeric_job;
LAYOUT(offsetof(numeric_job, control) == 0);
LAYOUT(offsetof(numeric_job, threads) == 8);
LAYOUT(offsetof(numeric_job, task_count) == 12);
LAYOUT(offsetof(numeric_job, tasks) == 16);
LAYOUT(offsetof(numeric_job, pairs) == 24);
LAYOUT(offsetof(numeric_job, left) == 32);
LAYOUT(offsetof(numeric_job, right) == 40);
LAYOUT(offsetof(numeric_job, factors) == 48);
LAYOUT(offsetof(numeric_job, threshold) == 56);
LAYOUT(offsetof(numeric_job, double_threshold) == 60);
LAYOUT(offsetof(numeric_job, pair_masks) == 64);
LAYOUT(offsetof(numeric_job, a) == 72);
LAYOUT(offsetof(numeric_job, b) == 80);
LAYOUT(offsetof(numeric_job, transpose_a) == 88);
LAYOUT(offsetof(numeric_job, transpose_b) == 89);
LAYOUT(offsetof(numeric_job, single_a) == 96);
LAYOUT(offsetof(numeric_job, single_b) == 104);
LAYOUT(offsetof(numeric_job, single_exponent) == 112);
LAYOUT(offsetof(numeric_job, addend) == 120);
LAYOUT(offsetof(numeric_job, alpha) == 128);
LAYOUT(offsetof(numeric_job, beta) == 136);
LAYOUT(offsetof(numeric_job, shift) == 144);
LAYOUT(offsetof(numeric_job, symmetric) == 152);
LAYOUT(offsetof(numeric_job, skew) == 153);
LAYOUT(offsetof(numeric_job, flush_denormals) == 154);
LAYOUT(offsetof(numeric_job, streams) == 155);
LAYOUT(offsetof(numeric_job, tiles) == 160);
LAYOUT(offsetof(numeric_job, norms) == 168);
LAYOUT(offsetof(numeric_job, row_sums) == 176);
LAYOUT(offsetof(numeric_job, is_small) == 184);
LAYOUT(offsetof(numeric_job, drop_below) == 192);
LAYOUT(sizeof(numeric_job) == 200);

typedef struct {
  uint32_t threads;
  uint32_t rows;
  const uint32_t *order;
  const uint32_t *destination;
  const tile *source;
  double threshold;
  uint32_t *masks;
  const uint32_t *source_starts;
  const uint32_t *source_cols;
  const uint32_t *source_slots;
  uint32_t *workspace;
  uint32_t *starts;
  uint32_t *cols;
  const uint32_t *slots;
  tile *tiles;
  double *norms;
} permute_job;
LAYOUT(offsetof(permute_job, threads) == 0);
LAYOUT(offsetof(permute_job, rows) == 4);
LAYOUT(offsetof(permute_job, order) == 8);
LAYOUT(offsetof(permute_job, destination) == 16);
LAYOUT(offsetof(permute_job, source) == 24);
LAYOUT(offsetof(permute_job, threshold) == 32);
LAYOUT(offsetof(permute_job, masks) == 40);
LAYOUT(offsetof(permute_job, source_starts) == 48);
LAYOUT(offsetof(permute_job, source_cols) == 56);
LAYOUT(offsetof(permute_job, source_slots) == 64);
LAYOUT(offsetof(permute_job, workspace) == 72);
LAYOUT(offsetof(permute_job, starts) == 80);
LAYOUT(offsetof(permute_job, cols) == 88);
LAYOUT(offsetof(permute_job, slots) == 96);
LAYOUT(offsetof(permute_job, tiles) == 104);
LAYOUT(offsetof(permute_job, norms) == 112);
LAYOUT(sizeof(permute_job) == 120);

typedef struct {
  const tile *tiles;
  const double *norms;
  uint32_t tile_count;
  const uint32_t *slots;
  const uint32_t *tops;
  const uint32_t *lefts;
  bool lower_only;
  double enough;
  double *histogram;
  uint8_t *is_coupled;
} count_couplings_job;
LAYOUT(offsetof(count_couplings_job, tiles) == 0);
LAYOUT(offsetof(count_couplings_job, norms) == 8);
LAYOUT(offsetof(count_couplings_job, tile_count) == 16);
LAYOUT(offsetof(count_couplings_job, slots) == 24);
LAYOUT(offsetof(count_couplings_job, tops) == 32);
LAYOUT(offsetof(count_couplings_job, lefts) == 40);
LAYOUT(offsetof(count_couplings_job, lower_only) == 48);
LAYOUT(offsetof(count_couplings_job, enough) == 56);
LAYOUT(offsetof(count_couplings_job, histogram) == 64);
LAYOUT(offsetof(count_couplings_job, is_coupled) == 72);
LAYOUT(sizeof(count_couplings_job) == 80);

typedef struct {
  const tile *tiles;
  const double *norms;
  uint32_t tile_count;
  const uint32_t *slots;
  const uint32_t *tops;
  const uint32_t *lefts;
  bool lower_only;
  uint32_t lowest_bin;
  double share;
  uint32_t bin_count;
  const uint16_t *bin_weights;
  uint32_t *next;
  const uint32_t *nodes_by_index;
  uint32_t *targets;
  uint16_t *weights;
} list_edges_job;
LAYOUT(offsetof(list_edges_job, tiles) == 0);
LAYOUT(offsetof(list_edges_job, norms) == 8);
LAYOUT(offsetof(list_edges_job, tile_count) == 16);
LAYOUT(offsetof(list_edges_job, slots) == 24);
LAYOUT(offsetof(list_edges_job, tops) == 32);
LAYOUT(offsetof(list_edges_job, lefts) == 40);
LAYOUT(offsetof(list_edges_job, lower_only) == 48);
LAYOUT(offsetof(list_edges_job, lowest_bin) == 52);
LAYOUT(offsetof(list_edges_job, share) == 56);
LAYOUT(offsetof(list_edges_job, bin_count) == 64);
LAYOUT(offsetof(list_edges_job, bin_weights) == 72);
LAYOUT(offsetof(list_edges_job, next) == 80);
LAYOUT(offsetof(list_edges_job, nodes_by_index) == 88);
LAYOUT(offsetof(list_edges_job, targets) == 96);
LAYOUT(offsetof(list_edges_job, weights) == 104);
LAYOUT(sizeof(list_edges_job) == 112);

typedef struct {
  uint32_t node_count;
  const uint32_t *starts;
  const uint32_t *targets;
  const uint16_t *weights;
  uint32_t threads;
  uint32_t *nodes;
  uint32_t range_count;
  const uint32_t *ranges;
  bool is_sorted;
  void *workspace;
} sort_ranges_job;
LAYOUT(offsetof(sort_ranges_job, node_count) == 0);
LAYOUT(offsetof(sort_ranges_job, starts) == 8);
LAYOUT(offsetof(sort_ranges_job, targets) == 16);
LAYOUT(offsetof(sort_ranges_job, weights) == 24);
LAYOUT(offsetof(sort_ranges_job, threads) == 32);
LAYOUT(offsetof(sort_ranges_job, nodes) == 40);
LAYOUT(offsetof(sort_ranges_job, range_count) == 48);
LAYOUT(offsetof(sort_ranges_job, ranges) == 56);
LAYOUT(offsetof(sort_ranges_job, is_sorted) == 64);
LAYOUT(offsetof(sort_ranges_job, workspace) == 72);
LAYOUT(sizeof(sort_ranges_job) == 80);

typedef struct {
  uint32_t node_count;
  const uint32_t *starts;
  const uint32_t *targets;
  const uint16_t *weights;
  const uint32_t *nodes;
  uint32_t row_count;
  const uint32_t *first_places;
  const uint32_t *columns;
  uint16_t *workspace;
  uint32_t *coarse_starts;
  uint32_t *coarse_targets;
  uint16_t *coarse_weights;
} coarsen_job;
LAYOUT(offsetof(coarsen_job, node_count) == 0);
LAYOUT(offsetof(coarsen_job, starts) == 8);
LAYOUT(offsetof(coarsen_job, targets) == 16);
LAYOUT(offsetof(coarsen_job, weights) == 24);
LAYOUT(offsetof(coarsen_job, nodes) == 32);
LAYOUT(offsetof(coarsen_job, row_count) == 40);
LAYOUT(offsetof(coarsen_job, first_places) == 48);
LAYOUT(offsetof(coarsen_job, columns) == 56);
LAYOUT(offsetof(coarsen_job, workspace) == 64);
LAYOUT(offsetof(coarsen_job, coarse_starts) == 72);
LAYOUT(offsetof(coarsen_job, coarse_targets) == 80);
LAYOUT(offsetof(coarsen_job, coarse_weights) == 88);
LAYOUT(sizeof(coarsen_job) == 96);

typedef struct {
  uint32_t node_count;
  const uint32_t *starts;
  const uint32_t *targets;
  const uint16_t *weights;
  uint32_t threads;
  uint32_t *nodes;
  uint32_t place_count;
  uint32_t group_size;
  uint32_t pair_count;
  const uint32_t *pairs;
  uint8_t *changed;
  uint16_t *workspace;
} exchange_job;
LAYOUT(offsetof(exchange_job, node_count) == 0);
LAYOUT(offsetof(exchange_job, starts) == 8);
LAYOUT(offsetof(exchange_job, targets) == 16);
LAYOUT(offsetof(exchange_job, weights) == 24);
LAYOUT(offsetof(exchange_job, threads) == 32);
LAYOUT(offsetof(exchange_job, nodes) == 40);
LAYOUT(offsetof(exchange_job, place_count) == 48);
LAYOUT(offsetof(exchange_job, group_size) == 52);
LAYOUT(offsetof(exchange_job, pair_count) == 56);
LAYOUT(offsetof(exchange_job, pairs) == 64);
LAYOUT(offsetof(exchange_job, changed) == 72);
LAYOUT(offsetof(exchange_job, workspace) == 80);
LAYOUT(sizeof(exchange_job) == 88);

typedef struct {
  control *control;
  uint32_t threads;
  uint32_t count;
  const uint32_t *first_slots;
  const macro_tile *table;
  const uint32_t *marks;
  const macro_tile *other_table;
  const uint32_t *other_marks;
  const void *from;
  double scale;
  bool streams;
  tile *to;
} demote_job;
LAYOUT(offsetof(demote_job, control) == 0);
LAYOUT(offsetof(demote_job, threads) == 8);
LAYOUT(offsetof(demote_job, count) == 12);
LAYOUT(offsetof(demote_job, first_slots) == 16);
LAYOUT(offsetof(demote_job, table) == 24);
LAYOUT(offsetof(demote_job, marks) == 32);
LAYOUT(offsetof(demote_job, other_table) == 40);
LAYOUT(offsetof(demote_job, other_marks) == 48);
LAYOUT(offsetof(demote_job, from) == 56);
LAYOUT(offsetof(demote_job, scale) == 64);
LAYOUT(offsetof(demote_job, streams) == 72);
LAYOUT(offsetof(demote_job, to) == 80);
LAYOUT(sizeof(demote_job) == 88);

typedef struct {
  uint32_t threads;
  uint32_t count;
  const double *keys;
  uint32_t term_count;
  const term *terms;
  double shift;
  double last_diagonal_key;
  uint32_t last_diagonal_rows;
  double threshold;
  tile *tiles;
  double *norms;
} combine_job;
LAYOUT(offsetof(combine_job, threads) == 0);
LAYOUT(offsetof(combine_job, count) == 4);
LAYOUT(offsetof(combine_job, keys) == 8);
LAYOUT(offsetof(combine_job, term_count) == 16);
LAYOUT(offsetof(combine_job, terms) == 24);
LAYOUT(offsetof(combine_job, shift) == 32);
LAYOUT(offsetof(combine_job, last_diagonal_key) == 40);
LAYOUT(offsetof(combine_job, last_diagonal_rows) == 48);
LAYOUT(offsetof(combine_job, threshold) == 56);
LAYOUT(offsetof(combine_job, tiles) == 64);
LAYOUT(offsetof(combine_job, norms) == 72);
LAYOUT(sizeof(combine_job) == 80);

typedef struct {
  uint32_t threads;
  uint32_t count;
  const tile *from;
  const uint32_t *rows;
  const uint32_t *cols;
  const double *row_factors;
  const double *col_factors;
  tile *tiles;
  double *norms;
} scale_lines_job;
LAYOUT(offsetof(scale_lines_job, threads) == 0);
LAYOUT(offsetof(scale_lines_job, count) == 4);
LAYOUT(offsetof(scale_lines_job, from) == 8);
LAYOUT(offsetof(scale_lines_job, rows) == 16);
LAYOUT(offsetof(scale_lines_job, cols) == 24);
LAYOUT(offsetof(scale_lines_job, row_factors) == 32);
LAYOUT(offsetof(scale_lines_job, col_factors) == 40);
LAYOUT(offsetof(scale_lines_job, tiles) == 48);
LAYOUT(offsetof(scale_lines_job, norms) == 56);
LAYOUT(sizeof(scale_lines_job) == 64);

typedef struct {
  uint32_t threads;
  uint32_t count;
  const tile *from;
  const int32_t *slots;
  bool transposes;
  tile *tiles;
} gather_job;
LAYOUT(offsetof(gather_job, threads) == 0);
LAYOUT(offsetof(gather_job, count) == 4);
LAYOUT(offsetof(gather_job, from) == 8);
LAYOUT(offsetof(gather_job, slots) == 16);
LAYOUT(offsetof(gather_job, transposes) == 24);
LAYOUT(offsetof(gather_job, tiles) == 32);
LAYOUT(sizeof(gather_job) == 40);

typedef struct {
  uint32_t threads;
  uint32_t count;
  const term *terms;
  tile *tiles;
} concatenate_job;
LAYOUT(offsetof(concatenate_job, threads) == 0);
LAYOUT(offsetof(concatenate_job, count) == 4);
LAYOUT(offsetof(concatenate_job, terms) == 8);
LAYOUT(offsetof(concatenate_job, tiles) == 16);
LAYOUT(sizeof(concatenate_job) == 24);

typedef struct {
  uint32_t threads;
  uint32_t count;
  const int32_t *slots;
  tile *tiles;
} close_gaps_job;
LAYOUT(offsetof(close_gaps_job, threads) == 0);
LAYOUT(offsetof(close_gaps_job, count) == 4);
LAYOUT(offsetof(close_gaps_job, slots) == 8);
LAYOUT(offsetof(close_gaps_job, tiles) == 16);
LAYOUT(sizeof(close_gaps_job) == 24);

typedef struct {
  uint32_t threads;
  uint32_t count;
  const tile *from;
  const int32_t *slots;
  const void *pattern;
  const int32_t *pattern_slots;
  bool is_other_type;
  tile *tiles;
  double *norms;
} keep_job;
LAYOUT(offsetof(keep_job, threads) == 0);
LAYOUT(offsetof(keep_job, count) == 4);
LAYOUT(offsetof(keep_job, from) == 8);
LAYOUT(offsetof(keep_job, slots) == 16);
LAYOUT(offsetof(keep_job, pattern) == 24);
LAYOUT(offsetof(keep_job, pattern_slots) == 32);
LAYOUT(offsetof(keep_job, is_other_type) == 40);
LAYOUT(offsetof(keep_job, tiles) == 48);
LAYOUT(offsetof(keep_job, norms) == 56);
LAYOUT(sizeof(keep_job) == 64);

typedef struct {
  uint32_t threads;
  uint32_t count;
  const void *from;
  tile *tiles;
  double *norms;
} cast_job;
LAYOUT(offsetof(cast_job, threads) == 0);
LAYOUT(offsetof(cast_job, count) == 4);
LAYOUT(offsetof(cast_job, from) == 8);
LAYOUT(offsetof(cast_job, tiles) == 16);
LAYOUT(offsetof(cast_job, norms) == 24);
LAYOUT(sizeof(cast_job) == 32);

typedef struct {
  uint32_t threads;
  uint32_t count;
  const tile *x;
  const int32_t *x_slots;
  const tile *y;
  const int32_t *y_slots;
  double *sums;
} dot_job;
LAYOUT(offsetof(dot_job, threads) == 0);
LAYOUT(offsetof(dot_job, count) == 4);
LAYOUT(offsetof(dot_job, x) == 8);
LAYOUT(offsetof(dot_job, x_slots) == 16);
LAYOUT(offsetof(dot_job, y) == 24);
LAYOUT(offsetof(dot_job, y_slots) == 32);
LAYOUT(offsetof(dot_job, sums) == 40);
LAYOUT(sizeof(dot_job) == 48);

typedef struct {
  uint32_t threads;
  uint32_t count;
  const tile *tiles;
  const int32_t *mirrors;
  double sign;
  atomic_uint *differs;
} compare_mirrors_job;
LAYOUT(offsetof(compare_mirrors_job, threads) == 0);
LAYOUT(offsetof(compare_mirrors_job, count) == 4);
LAYOUT(offsetof(compare_mirrors_job, tiles) == 8);
LAYOUT(offsetof(compare_mirrors_job, mirrors) == 16);
LAYOUT(offsetof(compare_mirrors_job, sign) == 24);
LAYOUT(offsetof(compare_mirrors_job, differs) == 32);
LAYOUT(sizeof(compare_mirrors_job) == 40);

typedef struct {
  uint32_t threads;
  uint32_t count;
  const tile *tiles;
  uint32_t group_count;
  const uint32_t *groups;
  bool of_columns;
  double *sums;
} absolute_sums_job;
LAYOUT(offsetof(absolute_sums_job, threads) == 0);
LAYOUT(offsetof(absolute_sums_job, count) == 4);
LAYOUT(offsetof(absolute_sums_job, tiles) == 8);
LAYOUT(offsetof(absolute_sums_job, group_count) == 16);
LAYOUT(offsetof(absolute_sums_job, groups) == 24);
LAYOUT(offsetof(absolute_sums_job, of_columns) == 32);
LAYOUT(offsetof(absolute_sums_job, sums) == 40);
LAYOUT(sizeof(absolute_sums_job) == 48);

typedef struct {
  uint32_t threads;
  uint32_t count;
  const tile *tiles;
  uint32_t tile_rows;
  uint32_t tile_cols;
  const uint32_t *rows;
  const uint32_t *cols;
  uint32_t groups;
  bool transposes;
  const double *x;
  double *y;
} apply_job;
LAYOUT(offsetof(apply_job, threads) == 0);
LAYOUT(offsetof(apply_job, count) == 4);
LAYOUT(offsetof(apply_job, tiles) == 8);
LAYOUT(offsetof(apply_job, tile_rows) == 16);
LAYOUT(offsetof(apply_job, tile_cols) == 20);
LAYOUT(offsetof(apply_job, rows) == 24);
LAYOUT(offsetof(apply_job, cols) == 32);
LAYOUT(offsetof(apply_job, groups) == 40);
LAYOUT(offsetof(apply_job, transposes) == 44);
LAYOUT(offsetof(apply_job, x) == 48);
LAYOUT(offsetof(apply_job, y) == 56);
LAYOUT(sizeof(apply_job) == 64);

typedef struct {
  uint32_t threads;
  uint32_t count;
  const tile *tiles;
  uint32_t tile_rows;
  const uint32_t *rows;
  const uint32_t *cols;
  const double *x;
  double *y;
} apply_symmetric_job;
LAYOUT(offsetof(apply_symmetric_job, threads) == 0);
LAYOUT(offsetof(apply_symmetric_job, count) == 4);
LAYOUT(offsetof(apply_symmetric_job, tiles) == 8);
LAYOUT(offsetof(apply_symmetric_job, tile_rows) == 16);
LAYOUT(offsetof(apply_symmetric_job, rows) == 24);
LAYOUT(offsetof(apply_symmetric_job, cols) == 32);
LAYOUT(offsetof(apply_symmetric_job, x) == 40);
LAYOUT(offsetof(apply_symmetric_job, y) == 48);
LAYOUT(sizeof(apply_symmetric_job) == 56);

typedef struct {
  uint32_t threads;
  uint32_t rows;
  uint32_t cols;
  int32_t *grid;
  const real *dense;
  double threshold;
} scan_job;
LAYOUT(offsetof(scan_job, threads) == 0);
LAYOUT(offsetof(scan_job, rows) == 4);
LAYOUT(offsetof(scan_job, cols) == 8);
LAYOUT(offsetof(scan_job, grid) == 16);
LAYOUT(offsetof(scan_job, dense) == 24);
LAYOUT(offsetof(scan_job, threshold) == 32);
LAYOUT(sizeof(scan_job) == 40);

typedef struct {
  uint32_t threads;
  uint32_t rows;
  uint32_t cols;
  int32_t *grid;
  const real *dense;
  double threshold;
  tile *tiles;
  double *norms;
} pack_job;
LAYOUT(offsetof(pack_job, threads) == 0);
LAYOUT(offsetof(pack_job, rows) == 4);
LAYOUT(offsetof(pack_job, cols) == 8);
LAYOUT(offsetof(pack_job, grid) == 16);
LAYOUT(offsetof(pack_job, dense) == 24);
LAYOUT(offsetof(pack_job, threshold) == 32);
LAYOUT(offsetof(pack_job, tiles) == 40);
LAYOUT(offsetof(pack_job, norms) == 48);
LAYOUT(sizeof(pack_job) == 56);

typedef struct {
  uint32_t threads;
  uint32_t rows;
  uint32_t cols;
  int32_t *grid;
  const tile *tiles;
  bool clears;
  real *dense;
} unpack_job;
LAYOUT(offsetof(unpack_job, threads) == 0);
LAYOUT(offsetof(unpack_job, rows) == 4);
LAYOUT(offsetof(unpack_job, cols) == 8);
LAYOUT(offsetof(unpack_job, grid) == 16);
LAYOUT(offsetof(unpack_job, tiles) == 24);
LAYOUT(offsetof(unpack_job, clears) == 32);
LAYOUT(offsetof(unpack_job, dense) == 40);
LAYOUT(sizeof(unpack_job) == 48);

EXPORT void VARIANT(describe)(const describe_job *job);
EXPORT void VARIANT(plan)(const plan_job *job);
EXPORT void VARIANT(symbolic)(const symbolic_job *job);
EXPORT void VARIANT(bound)(const bound_job *job);
EXPORT void VARIANT(numeric)(const numeric_job *job);
EXPORT void VARIANT(permute)(const permute_job *job);
EXPORT void VARIANT(count_couplings)(const count_couplings_job *job);
EXPORT void VARIANT(list_edges)(const list_edges_job *job);
EXPORT void VARIANT(sort_ranges)(const sort_ranges_job *job);
EXPORT void VARIANT(coarsen)(const coarsen_job *job);
EXPORT void VARIANT(exchange)(const exchange_job *job);
EXPORT void VARIANT(demote)(const demote_job *job);
EXPORT void VARIANT(combine)(const combine_job *job);
EXPORT void VARIANT(scale_lines)(const scale_lines_job *job);
EXPORT void VARIANT(gather)(const gather_job *job);
EXPORT void VARIANT(concatenate)(const concatenate_job *job);
EXPORT void VARIANT(close_gaps)(const close_gaps_job *job);
EXPORT void VARIANT(keep)(const keep_job *job);
EXPORT void VARIANT(cast)(const cast_job *job);
EXPORT void VARIANT(dot)(const dot_job *job);
EXPORT void VARIANT(compare_mirrors)(const compare_mirrors_job *job);
EXPORT void VARIANT(absolute_sums)(const absolute_sums_job *job);
EXPORT void VARIANT(apply)(const apply_job *job);
EXPORT void VARIANT(apply_symmetric)(const apply_symmetric_job *job);
EXPORT void VARIANT(scan)(const scan_job *job);
EXPORT void VARIANT(pack)(const pack_job *job);
EXPORT void VARIANT(unpack)(const unpack_job *job);
EXPORT bool VARIANT(check)(void);
EXPORT void VARIANT(measure)(tile *tiles, double *norms, uint32_t count);
EXPORT uint32_t VARIANT(factor)(const tile *s, const double *s_keys, uint32_t s_count, const tile *u, const double *u_keys, uint32_t u_count, uint32_t n, double tolerance, double least_pivot, void *scratch, tile *tiles, double *keys, double *norms, double *pivots);
EXPORT double VARIANT(largest)(const tile *tiles, uint32_t count);
EXPORT void VARIANT(histogram)(const tile *tiles, uint32_t count, double scale, double *bins);
#endif
