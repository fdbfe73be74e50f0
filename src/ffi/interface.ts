/**
 * The native interface: every constant, struct and function that TypeScript and C share. The build writes
 * `native/interface.h` from it, so the C compiler checks the definitions against it. Each function is described where
 * `native` defines it, and `docs/architecture.md` defines the terms.
 */
import { countInWords, declareFunction, declareStruct, type FunctionDeclaration, toSnakeCase } from "./declarations.ts";

export const CONSTANTS = {
  /** How many thresholds one bound phase tries. */
  CANDIDATES: 4,
  /** Pair masks are read 16 at a time, so their array needs this many spare entries. */
  PAIR_MASK_PADDING: 16,
  /** A pair mask has the tiles that the pair reaches in its low bits, and its number of steps from this bit on. */
  PAIR_STEPS_SHIFT: 16,
  /** Eight to each power of two below 1. */
  HISTOGRAM_BINS: 1023 * 8,
  /** The side of the nodes that native code factors. Below it, the fixed costs of products would dominate. */
  FACTOR_SIDE: 256,
  /** What a thread of `sortRanges` needs for each node of the graph. */
  SORT_BYTES_PER_NODE: 64,
  /** No edge of a graph weighs more. */
  MAX_WEIGHT: 1023,
  /** A larger result is stored past the cache, from which it would only push the operands. */
  CACHED_BYTES: 1 << 20,
  /** What a tile on the diagonal skips tends to have one sign, and adds up. So its threshold is so many times lower. */
  DIAGONAL_DIVISOR: 32,
  /** A symmetric matrix × vector is cut into so many shares, each with its own sums, however many threads there are. */
  SYMMETRIC_SHARES: 32,
  /** A linear combination has no more terms. */
  MOST_TERMS: 256,
} as const;

/**
 * One macro-tile as an operand. A line is a row of tiles on the left of the product, and a column on the right.
 * Each of the 4 lines has 4 tiles, and so 16 panels or strips.
 */
const macroTile = declareStruct({
  /** For each line, the largest block norm of each panel or strip, scaled. It is 0 where there is no tile. */
  scaledNorms: "float[64]",
  /** For each line, where each tile starts, in blocks. */
  offsets: "uint32_t[16]",
});

/** Laid out as `scaledNorms`: the Frobenius norm of each panel or strip, scaled. Only error bounds need them. */
const panelNorms = declareStruct({ scaledNorms: "float[64]" });

/** Two macro-tiles whose product may hold a step. */
const pair = declareStruct({ left: "uint32_t", right: "uint32_t" });

/** A macro-tile in compressed sparse rows: its index in its operand, its column, and its largest scaled norm. */
const entry = declareStruct({ index: "uint32_t", col: "uint32_t", maxNorm: "float" });

/** The pairs that feed the macro-tile in one column of a row of the result. */
const pairList = declareStruct({ col: "uint32_t", firstPair: "uint32_t", pairCount: "uint32_t" });

/** One macro-tile of the result. Bit m of a mask stands for the tile with Morton number m. */
const task = declareStruct({
  firstPair: "uint32_t",
  pairCount: "uint32_t",
  /** The mask of the tiles to compute: those that are wanted, and of a symmetric result those in the upper triangle. */
  allowed: "uint32_t",
  /** Its place among the job's `factors`. */
  selected: "uint32_t",
  onDiagonal: "uint32_t",
  steps: "uint32_t",
  /** Those of the steps that f32 may take, in an f64 product. */
  singleSteps: "uint32_t",
  /** The tiles that the result has here, and the slot of the first. */
  mask: "uint32_t",
  slot: "uint32_t",
  /** The first slot of the transposed macro-tile, in a symmetric result. */
  mirrorSlot: "uint32_t",
  addendMask: "uint32_t",
  addendSlot: "uint32_t",
  /** How many elements of the result's diagonal lie here and get the shift. */
  shiftedRows: "uint32_t",
});

/** Both sides use it while a phase runs. */
const control = declareStruct({ cancelled: "atomic_uint", tasksDone: "atomic_uint" });

/** One matrix of a linear combination. */
const term = declareStruct({ factor: "double", count: "uint32_t", keys: "const double *", tiles: "const tile *" });

const PLAN_FIELDS = {
  control: "control *",
  threads: "uint32_t",
  taskCount: "uint32_t",
  tasks: "task *",
  pairs: "pair *",
  left: "const macro_tile *",
  right: "const macro_tile *",
  /** If it is not null, groups of 16 factors: for the thresholds of the tiles of a task. */
  factors: "const float *",
} as const;

/** A pass over so many tiles. */
const PASS_FIELDS = { threads: "uint32_t", count: "uint32_t" } as const;

/** The result's tiles, and their norms. */
const RESULT_FIELDS = { tiles: "tile *", norms: "double *" } as const;

/** A row-major array. `grid` has an entry for each place that a tile could take, row by row: its slot, or −1. */
const DENSE_FIELDS = { threads: "uint32_t", rows: "uint32_t", cols: "uint32_t", grid: "int32_t *" } as const;

/** Some tiles of a square matrix, each with the row and the column of its first element. */
const COUPLING_FIELDS = {
  tiles: "const tile *",
  norms: "const double *",
  tileCount: "uint32_t",
  slots: "const uint32_t *",
  tops: "const uint32_t *",
  lefts: "const uint32_t *",
  /** Whether the elements above the diagonal are passed over. */
  lowerOnly: "bool",
} as const;

/** A weighted graph, in compressed sparse rows. */
const GRAPH_FIELDS = {
  nodeCount: "uint32_t",
  starts: "const uint32_t *",
  targets: "const uint32_t *",
  weights: "const uint16_t *",
} as const;

/** The arguments of each routine that runs on threads. One with a `control` can also run off the main thread. */
export const JOBS = {
  /** Fills in the table of so many macro-tiles, which starts as zeros, and the largest scaled norm of each. */
  describe: declareStruct({
    ...PASS_FIELDS,
    tiles: "const tile *",
    masks: "const uint32_t *",
    firstSlots: "const uint32_t *",
    onRight: "bool",
    /** It brings the operand's norm to at most 2⁵⁰. */
    scale: "double",
    table: "macro_tile *",
    maxNorms: "float *",
    /** It may be null. */
    panelNorms: "panel_norms *",
  }),
  /** Lists the pairs of each macro-tile of the result. Counts of rows and columns are in macro-tiles. */
  plan: declareStruct({
    control: "control *",
    threads: "uint32_t",
    rowCount: "uint32_t",
    colCount: "uint32_t",
    innerCount: "uint32_t",
    /** A by rows. B by rows, largest first; and for each entry of A, where those of B end that it meets. */
    leftStarts: "const uint32_t *",
    left: "const entry *",
    rightStarts: "const uint32_t *",
    right: "const entry *",
    prefixEnds: "const uint32_t *",
    /** B by columns. */
    columnStarts: "const uint32_t *",
    columns: "const entry *",
    /** Unless they are null: the macro-tiles that are wanted, by rows, and the least factor of each one's thresholds. */
    selectedStarts: "const uint32_t *",
    selected: "const entry *",
    leastFactors: "const float *",
    threshold: "float",
    upperOnly: "bool",
    /** For each thread, colCount + innerCount zeros. */
    workspace: "uint32_t *",
    /** For each row, where its pairs and its lists go, and how many lists it gets. */
    firstPairs: "const uint32_t *",
    firstLists: "const uint32_t *",
    listCounts: "uint32_t *",
    pairs: "pair *",
    lists: "pair_list *",
  }),
  symbolic: declareStruct({
    ...PLAN_FIELDS,
    threshold: "float",
    /** A step that survives `threshold`, but not this, may be taken in f32. It is 0 if none may. */
    doubleThreshold: "float",
    pairMasks: "uint32_t *",
    /** Unless they are null: for each macro-tile, the tiles that such steps read, by their places in its `offsets`. */
    leftMarks: "atomic_uint *",
    rightMarks: "atomic_uint *",
  }),
  bound: declareStruct({
    ...PLAN_FIELDS,
    leftNorms: "const panel_norms *",
    rightNorms: "const panel_norms *",
    /** CANDIDATES thresholds of each kind, and for each task the square of its bound at each. */
    thresholds: "const float *",
    doubleThresholds: "const float *",
    squares: "double *",
  }),
  numeric: declareStruct({
    ...PLAN_FIELDS,
    threshold: "float",
    doubleThreshold: "float",
    pairMasks: "const uint32_t *",
    a: "const block *",
    b: "const block *",
    /** Whether the tiles are those of the factor's transpose. */
    transposeA: "bool",
    transposeB: "bool",
    /** Scaled copies of `a` and `b` in f32. A product of the copies times 2^singleExponent is the true one. */
    singleA: "const void *",
    singleB: "const void *",
    singleExponent: "int32_t",
    addend: "const tile *",
    alpha: "double",
    beta: "double",
    shift: "double",
    symmetric: "bool",
    /** Whether the mirror image is negated. */
    skew: "bool",
    flushDenormals: "bool",
    /** Whether the result is stored past the cache. */
    streams: "bool",
    ...RESULT_FIELDS,
    /** If it is not null, each task's sums of magnitudes: along its 64 rows, then along those of its mirror image. */
    rowSums: "double *",
    /** If it is not null: for each tile, whether its norm is below `dropBelow` times its factor. */
    isSmall: "uint8_t *",
    dropBelow: "double",
  }),
  permute: declareStruct({
    threads: "uint32_t",
    rows: "uint32_t",
    /** The old index of each new one, and the new index of each old one. */
    order: "const uint32_t *",
    destination: "const uint32_t *",
    source: "const tile *",
    threshold: "double",
    /** Room for 16 words for each tile of the source. */
    masks: "uint32_t *",
    /** The source's tiles, in compressed sparse rows. */
    sourceStarts: "const uint32_t *",
    sourceCols: "const uint32_t *",
    sourceSlots: "const uint32_t *",
    /** For each thread, a zero for each column of tiles. */
    workspace: "uint32_t *",
    /** The result's tiles, in compressed sparse rows whose columns have any order. */
    starts: "uint32_t *",
    cols: "uint32_t *",
    slots: "const uint32_t *",
    tiles: "tile *",
    norms: "double *",
  }),
  /** Sorts a matrix's couplings into bins by magnitude, and marks the indices that have one. */
  countCouplings: declareStruct({
    ...COUPLING_FIELDS,
    /** The bins are complete from the top down to where they hold so many. It must be positive. */
    enough: "double",
    histogram: "double *",
    isCoupled: "uint8_t *",
  }),
  /** Counts or lists a matrix's couplings, each as two edges of a graph. */
  listEdges: declareStruct({
    ...COUPLING_FIELDS,
    /** Elements below this bin are left out, and `share` of those in it are kept. `binWeights` starts at it. */
    lowestBin: "uint32_t",
    share: "double",
    binCount: "uint32_t",
    binWeights: "const uint16_t *",
    /** For each row, the place of its next edge. It is advanced even if the arrays below are null. */
    next: "uint32_t *",
    nodesByIndex: "const uint32_t *",
    targets: "uint32_t *",
    weights: "uint16_t *",
  }),
  /** Sorts each of some ranges of nodes along its longest direction. */
  sortRanges: declareStruct({
    ...GRAPH_FIELDS,
    threads: "uint32_t",
    nodes: "uint32_t *",
    rangeCount: "uint32_t",
    /** The first place of each range, and the place after its last. */
    ranges: "const uint32_t *",
    /** Whether the ranges were cut from ones that an earlier call sorted. */
    isSorted: "bool",
    /** For each thread, SORT_BYTES_PER_NODE zeros for each node. They can serve the next call as they are left. */
    workspace: "void *",
  }),
  /** Joins rows of a graph, and columns. Of the edges that then coincide, the heaviest is kept. */
  coarsen: declareStruct({
    ...GRAPH_FIELDS,
    /** Row r of the result joins the nodes at the places from `firstPlaces[r]` up to `firstPlaces[r + 1]`. */
    nodes: "const uint32_t *",
    rowCount: "uint32_t",
    firstPlaces: "const uint32_t *",
    /** Each node's column in the result. */
    columns: "const uint32_t *",
    /** A zero for each of those columns. */
    workspace: "uint16_t *",
    coarseStarts: "uint32_t *",
    /** Room for as many edges as the graph has. */
    coarseTargets: "uint32_t *",
    coarseWeights: "uint16_t *",
  }),
  /** Swaps nodes between the two groups of each pair, to lower their cost. */
  exchange: declareStruct({
    ...GRAPH_FIELDS,
    threads: "uint32_t",
    nodes: "uint32_t *",
    placeCount: "uint32_t",
    /** Group g is the nodes from place g·groupSize on. The size is at most 16. */
    groupSize: "uint32_t",
    pairCount: "uint32_t",
    pairs: "const uint32_t *",
    /** Set for both groups of a pair that changes. */
    changed: "uint8_t *",
    /** For each thread, a zero for each node. */
    workspace: "uint16_t *",
  }),
  /** Copies the marked tiles of so many macro-tiles from f64 to the same slots in f32, times `scale`. */
  demote: declareStruct({
    control: "control *",
    ...PASS_FIELDS,
    firstSlots: "const uint32_t *",
    table: "const macro_tile *",
    marks: "const uint32_t *",
    /** Those of the other side, if it has the same tiles. Otherwise they are null. */
    otherTable: "const macro_tile *",
    otherMarks: "const uint32_t *",
    from: "const void *",
    scale: "double",
    streams: "bool",
    to: "tile *",
  }),
  /** Sets the tile of each key to the sum of the terms and shift·I, without the elements below the threshold. */
  combine: declareStruct({
    ...PASS_FIELDS,
    keys: "const double *",
    termCount: "uint32_t",
    terms: "const term *",
    shift: "double",
    /** The last tile on the diagonal, and how many of its rows the matrix has. */
    lastDiagonalKey: "double",
    lastDiagonalRows: "uint32_t",
    threshold: "double",
    ...RESULT_FIELDS,
  }),
  /** Multiplies each element by the factors of its row and its column, which are padded to whole tiles. */
  scaleLines: declareStruct({
    ...PASS_FIELDS,
    from: "const tile *",
    /** The place of each tile. */
    rows: "const uint32_t *",
    cols: "const uint32_t *",
    rowFactors: "const double *",
    colFactors: "const double *",
    ...RESULT_FIELDS,
  }),
  /** Copies the tiles in the given slots. */
  gather: declareStruct({
    ...PASS_FIELDS,
    from: "const tile *",
    slots: "const int32_t *",
    transposes: "bool",
    tiles: "tile *",
  }),
  /** Copies the tiles of the terms, one term after another. Their factors and keys are not read. */
  concatenate: declareStruct({ ...PASS_FIELDS, terms: "const term *", tiles: "tile *" }),
  /** Moves the tiles in the given slots, which ascend, to the front. */
  closeGaps: declareStruct({ ...PASS_FIELDS, slots: "const int32_t *", tiles: "tile *" }),
  /** Copies tiles, without the elements at which those of a pattern are zero. It may have either element type. */
  keep: declareStruct({
    ...PASS_FIELDS,
    from: "const tile *",
    slots: "const int32_t *",
    pattern: "const void *",
    patternSlots: "const int32_t *",
    isOtherType: "bool",
    ...RESULT_FIELDS,
  }),
  /** Converts tiles of the other element type. */
  cast: declareStruct({ ...PASS_FIELDS, from: "const void *", ...RESULT_FIELDS }),
  /** Takes the dot product of two tiles, at each place where neither slot is −1. */
  dot: declareStruct({
    ...PASS_FIELDS,
    x: "const tile *",
    xSlots: "const int32_t *",
    y: "const tile *",
    ySlots: "const int32_t *",
    sums: "double *",
  }),
  /** Sets `differs` unless each tile is the transpose of the one in its mirror slot, times the sign. */
  compareMirrors: declareStruct({
    ...PASS_FIELDS,
    tiles: "const tile *",
    mirrors: "const int32_t *",
    sign: "double",
    differs: "atomic_uint *",
  }),
  /** Adds the magnitudes along the rows, or columns, of each tile to the 16 sums of its group. */
  absoluteSums: declareStruct({
    ...PASS_FIELDS,
    tiles: "const tile *",
    groupCount: "uint32_t",
    groups: "const uint32_t *",
    ofColumns: "bool",
    sums: "double *",
  }),
  /** y += op(A)·x. Vectors are padded to whole tiles. */
  apply: declareStruct({
    ...PASS_FIELDS,
    tiles: "const tile *",
    /** The size of op(A) in tiles, and the place of each tile in it. */
    tileRows: "uint32_t",
    tileCols: "uint32_t",
    rows: "const uint32_t *",
    cols: "const uint32_t *",
    /** So many groups of four interleaved vectors follow one another. 0 stands for one vector, and no transposition. */
    groups: "uint32_t",
    transposes: "bool",
    x: "const double *",
    y: "double *",
  }),
  /** y = A·x, from the upper triangle of a symmetric A. */
  applySymmetric: declareStruct({
    ...PASS_FIELDS,
    tiles: "const tile *",
    tileRows: "uint32_t",
    rows: "const uint32_t *",
    cols: "const uint32_t *",
    x: "const double *",
    /** Room for SYMMETRIC_SHARES vectors. The first becomes the result. */
    y: "double *",
  }),
  /** Sets the grid, which starts as −1, to 0 where a tile has an element to keep. */
  scan: declareStruct({ ...DENSE_FIELDS, dense: "const real *", threshold: "double" }),
  pack: declareStruct({ ...DENSE_FIELDS, dense: "const real *", threshold: "double", ...RESULT_FIELDS }),
  /** Where there is no tile, it writes zeros only if it `clears`. */
  unpack: declareStruct({ ...DENSE_FIELDS, tiles: "const tile *", clears: "bool", dense: "real *" }),
};

export const STRUCTS = { macroTile, panelNorms, pair, entry, pairList, task, control, term };

/** Each exists once, as `spamm_NAME`. */
export const SYSTEM_FUNCTIONS = {
  interfaceVersion: declareFunction("uint32_t"),
  physicalMemory: declareFunction("double"),
  prepareMemory: declareFunction("void", "void *start", "size_t bytes", "size_t capacity"),
  discardMemory: declareFunction("void", "void *start", "size_t bytes"),
  measureGap: declareFunction("uint32_t", "const void *start", "uint32_t alignment"),
  storeAddress: declareFunction("void", "char *job", "uint32_t offset", "const void *array"),
  encourageRecycling: declareFunction("void"),
  listenForStop: declareFunction("void", "atomic_uint *pressed", "const atomic_uint *watchers"),

  decodeKeys: declareFunction("void", "const double *keys", "uint32_t count", "uint32_t *rows", "uint32_t *cols"),
  countAncestors: declareFunction(
    "void",
    "const double *keys",
    "uint32_t count",
    "uint32_t height",
    "uint32_t *counts",
  ),
  listParents: declareFunction(
    "bool",
    "const double *keys",
    "const double *norms",
    "uint32_t count",
    "double *parent_keys",
    "double *parent_norms",
  ),
  maskMacroTiles: declareFunction(
    "void",
    "const double *keys",
    "uint32_t count",
    "uint32_t *masks",
    "uint32_t *first_slots",
  ),
  listTiles: declareFunction(
    "void",
    "const double *macro_keys",
    "const uint32_t *masks",
    "const int32_t *order",
    "uint32_t count",
    "double *keys",
  ),
};

type JobFunctions = Record<keyof typeof JOBS, FunctionDeclaration<"void", readonly [`const ${string}_job *job`]>>;

const JOB_FUNCTIONS = Object.fromEntries(
  Object.keys(JOBS).map((name) => [name, declareFunction("void", `const ${toSnakeCase(name)}_job *job`)]),
) as JobFunctions;

/** Each exists for every kernel and element type, as `spamm_NAME_KERNEL_DTYPE`. */
export const ROUTINES = {
  ...JOB_FUNCTIONS,
  check: declareFunction("bool"),
  measure: declareFunction("void", "tile *tiles", "double *norms", "uint32_t count"),
  factor: declareFunction(
    "uint32_t",
    "const tile *s",
    "const double *s_keys",
    "uint32_t s_count",
    "const tile *u",
    "const double *u_keys",
    "uint32_t u_count",
    "uint32_t n",
    "double tolerance",
    "double least_pivot",
    "void *scratch",
    "tile *tiles",
    "double *keys",
    "double *norms",
    "double *pivots",
  ),
  largest: declareFunction("double", "const tile *tiles", "uint32_t count"),
  histogram: declareFunction("void", "const tile *tiles", "uint32_t count", "double scale", "double *bins"),
};

/** A hash of all the above, so that no change to the interface can leave the version as it was. */
export const INTERFACE_VERSION: number = hash(JSON.stringify([CONSTANTS, STRUCTS, JOBS, SYSTEM_FUNCTIONS, ROUTINES]));

/** FNV-1a. */
function hash(text: string): number {
  let state = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) state = Math.imul(state ^ text.charCodeAt(i), 0x01000193);
  return state >>> 0;
}

export const ENTRY = countInWords(entry);
export const PAIR_LIST = countInWords(pairList);
export const TASK = countInWords(task);
export const MACRO_TILE = countInWords(macroTile);
export const PANEL_NORMS = countInWords(panelNorms);
export const CONTROL = countInWords(control);
