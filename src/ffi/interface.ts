/**
 * The native interface: every constant, struct and function that TypeScript and C share. The build writes
 * `native/interface.h` from it, so the C compiler checks the definitions against it. Each function is described where
 * `native` defines it, and `docs/architecture.md` defines the terms.
 */
import { countInWords, declareFunction, declareStruct } from "./declarations.ts";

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

/** One macro-tile of the result. Bit m of a mask stands for the tile with Morton number m. */
const task = declareStruct({
  firstPair: "uint32_t",
  pairCount: "uint32_t",
  /** The mask of the tiles to compute: all, or the upper triangle on the diagonal of a symmetric result. */
  allowed: "uint32_t",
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

/** 16 bits for each block of a tile: the elements that are not zero, and those of them that reach a threshold. */
const elementMasks = declareStruct({ nonzero: "uint32_t[8]", large: "uint32_t[8]" });

/** Both sides use it while a phase runs. */
const control = declareStruct({ cancelled: "atomic_uint", tasksDone: "atomic_uint" });

const PLAN_FIELDS = {
  control: "control *",
  threads: "uint32_t",
  taskCount: "uint32_t",
  tasks: "task *",
  pairs: "pair *",
  left: "const macro_tile *",
  right: "const macro_tile *",
} as const;

/** The arguments of each phase of a product. A phase can also run off the main thread. */
export const JOBS = {
  symbolic: declareStruct({
    ...PLAN_FIELDS,
    threshold: "float",
    /** A step that survives `threshold`, but not this, may be taken in f32. The two are equal if none may. */
    doubleThreshold: "float",
    pairMasks: "uint32_t *",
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
    /** The result's tiles, and their norms. */
    tiles: "tile *",
    norms: "double *",
    /** If it is not null, each task's sums of magnitudes: along its 64 rows, then along those of its mirror image. */
    rowSums: "double *",
  }),
  maskElements: declareStruct({
    threads: "uint32_t",
    count: "uint32_t",
    tiles: "const tile *",
    threshold: "double",
    masks: "element_masks *",
  }),
  permute: declareStruct({
    threads: "uint32_t",
    rows: "uint32_t",
    /** The old index of each new one, and the new index of each old one. */
    order: "const uint32_t *",
    destination: "const uint32_t *",
    source: "const tile *",
    masks: "const element_masks *",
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
  /** Copies f64 tiles to f32, times `scale`. */
  demote: declareStruct({
    control: "control *",
    threads: "uint32_t",
    count: "uint32_t",
    from: "const void *",
    scale: "double",
    to: "tile *",
  }),
};

export const STRUCTS = { macroTile, panelNorms, pair, task, elementMasks, control };

/** Each exists once, as `spamm_NAME`. */
export const SYSTEM_FUNCTIONS = {
  interfaceVersion: declareFunction("uint32_t"),
  physicalMemory: declareFunction("double"),
  prepareMemory: declareFunction("void", "void *start", "size_t bytes", "size_t capacity"),
  discardMemory: declareFunction("void", "void *start", "size_t bytes"),
  encourageRecycling: declareFunction("void"),
};

/** Each exists for every kernel and element type, as `spamm_NAME_KERNEL_DTYPE`. */
export const ROUTINES = {
  check: declareFunction("bool"),

  symbolic: declareFunction("void", "const symbolic_job *job"),
  bound: declareFunction("void", "const bound_job *job"),
  numeric: declareFunction("void", "const numeric_job *job"),
  demote: declareFunction("void", "const demote_job *job"),
  maskElements: declareFunction("void", "const mask_elements_job *job"),
  permute: declareFunction("void", "const permute_job *job"),
  describe: declareFunction(
    "void",
    "const tile *tiles",
    "const uint32_t *masks",
    "uint32_t count",
    "bool on_right",
    "double scale",
    "macro_tile *table",
    "float *max_norms",
    "panel_norms *frobenius",
  ),

  scan: declareFunction(
    "void",
    "const real *dense",
    "uint32_t rows",
    "uint32_t cols",
    "double threshold",
    "int32_t *grid",
  ),
  pack: declareFunction(
    "bool",
    "const real *dense",
    "uint32_t rows",
    "uint32_t cols",
    "double threshold",
    "const int32_t *grid",
    "tile *tiles",
    "double *norms",
    "bool check_symmetry",
  ),
  unpack: declareFunction(
    "void",
    "const tile *tiles",
    "const int32_t *grid",
    "uint32_t rows",
    "uint32_t cols",
    "real *dense",
  ),

  measure: declareFunction("void", "tile *tiles", "double *norms", "uint32_t count"),
  combine: declareFunction(
    "void",
    "tile *tiles",
    "double *norms",
    "uint32_t count",
    "double alpha",
    "const tile *x",
    "const int32_t *x_slots",
    "double beta",
    "const tile *y",
    "const int32_t *y_slots",
    "double threshold",
  ),
  transpose: declareFunction("void", "tile *tiles", "uint32_t count", "const tile *from", "const int32_t *slots"),
  cast: declareFunction("void", "tile *tiles", "double *norms", "uint32_t count", "const void *from"),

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

  dot: declareFunction(
    "double",
    "const tile *x",
    "const int32_t *x_slots",
    "const tile *y",
    "const int32_t *y_slots",
    "uint32_t count",
  ),
  isSymmetric: declareFunction("bool", "const tile *tiles", "const int32_t *mirrors", "uint32_t count", "double sign"),
  largest: declareFunction("double", "const tile *tiles", "uint32_t count"),
  absoluteSums: declareFunction(
    "void",
    "const tile *tiles",
    "uint32_t count",
    "const uint32_t *groups",
    "bool of_columns",
    "double *sums",
  ),
  apply: declareFunction(
    "void",
    "const tile *tiles",
    "uint32_t count",
    "const uint32_t *rows",
    "const uint32_t *cols",
    "const double *x",
    "double *y",
  ),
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

export const TASK = countInWords(task);
export const MACRO_TILE = countInWords(macroTile);
export const PANEL_NORMS = countInWords(panelNorms);
export const ELEMENT_MASKS = countInWords(elementMasks);
export const CONTROL = countInWords(control);
