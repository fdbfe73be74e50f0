/**
 * Every constant that was fitted or chosen by trial, with what it measures. The comment on each group names the
 * benchmark that fits it, or the test that holds it. None of them can make a result wrong, since every result is checked.
 */

/** τ. `bench/calibrate.ts errors` shows the error at each. */
export const TOLERANCE = {
  /** Skipping loses about as much as rounding. */
  default: { f32: 1e-8, f64: 1e-15 },
  /** The range in which the driver looks for a τ that meets an accuracy. */
  tightest: { f32: 1e-10, f64: 1e-17 },
  loosest: 1e-5,
  /** After a miss, τ aims at an error this many times too small. It must fall as this power of the error. */
  margin: 4,
  overErrorPower: 1.2,
  /** A τ within this factor of another gives about the same result. */
  alike: 10,
} as const;

/** Where a result ends and noise begins. `tests/solvers_*property*` and `tests/solvers_*trials*` hold these. */
export const ACCURACY = {
  /** A result with a larger residual is wrong, not merely inaccurate. */
  residual: 0.01,
  /** So is one whose estimated error is a larger share of its norm. */
  noiseShare: 1 / 30,
  /** From this product of its condition number and the noise on, a failure is the overlap's fault. */
  overlapNoise: 1e-3,
  /** Noise could open a gap of so many roundings, or so many τ. */
  leastGap: { roundings: 16, tolerances: 4 },
  /** The occupied or the empty part of a unit vector may be only noise if it is shorter than this. */
  leastPart: 1e-3,
} as const;

/**
 * Five times the Frobenius norm of the error, over τ·√n, for a well-conditioned result of norm 1. For a density,
 * the tiles of the overlap's factor count in place of n. `bench/calibrate.ts errors` fits them.
 */
export const ERROR_PER_TOLERANCE = { newton: 6, series: 100, exp: 50, density: 160 } as const;

/** The τ of some products over the run's own, at which their errors matter alike. `bench/calibrate.ts errors`. */
export const SHARE = {
  /** An error in the overlap's factor passes straight into the result, and is cheap to avoid. */
  factor: 1 / 4,
  /** One in the Fock matrix is amplified by its width over the gap. */
  fock: 1 / 4,
  /** Tiles below this are left out when a matrix is reordered. Products would skip them. */
  permutation: 1 / 16,
  /** No later step removes any of the error of polishing. */
  polish: 1 / 2,
  /** A series amplifies the error of the stretch by its slope. */
  stretch: 1 / 8,
} as const;

/** The costs of `cost.ts`, in the time that GEMM in f64 takes for a step of the kernel. `bench/calibrate.ts cost`. */
export const COST = {
  /** A step in f64 as a product runs it, with all that lies around the kernel. */
  stepOverGemm: 1.5,
  /** A step in f32, over that; and the share of them that a forecast expects in a density in f64. */
  singleStep: 0.4,
  usualSingleShare: 0.75,
  /** What a product and the passes and checks that go with it cost at any volume. */
  perProduct: 3000,
  perRow: 60,
  /** The share by which each product is expected to exceed the last, until the products have shown their growth. */
  firstGrowth: 0.05,
  /** An insulator's iterates soon stop growing, so their mean is taken to be at most this times the last. */
  mostGrowth: 1.6,
  /** Diagonalising and summing the vectors, in dense products; and the part that grows only as n². */
  diagonalisation: 4,
  perSquaredRow: 6.5,
  /** The derivative triples the products, and adds less to diagonalising. This is the ratio of the two factors. */
  responseOverDensity: 1.8,
  /** The products of an iteration on a typical input. */
  products: { density: 22, fermi: 45, roots: 18, sign: 20, chebyshev: 12 },
  /** Below this residual, an iteration is expected to square it at each step. */
  quadraticFrom: 1 / 16,
} as const;

/** How many random vectors a check takes. The property tests hold the estimates within four times the error. */
export const PROBES = {
  powerSteps: 3,
  many: 8,
  few: 4,
  /** With this factor, an estimate from few is below a third of the truth once in 200 times at worst. */
  marginOfFew: 1.5,
  /** A density's check takes enough vectors for so many elements. */
  elements: 1500,
} as const;

/** Lanczos steps against the products that they save. `bench/density.ts`. */
export const LANCZOS = {
  firstSteps: 12,
  /** The Ritz values are looked at again after this share of further steps. */
  growth: 1 / 4,
  /** The most steps whose vectors are stored. */
  maxSteps: 4000,
  /** The share by which the bounds of an iteration may be too wide at each end. */
  slack: 0.05,
  /** Newton–Schulz steps soon make up for more. */
  newtonSlack: 0.2,
  /** For a purification, they leave out tiles that move no eigenvalue by more than this share of the spectrum. */
  droppedShare: 0.005,
  /** Enough to bracket the gap to about a tenth of the states on either side. */
  quadratureNodes: 30,
} as const;

/** What counts as symmetric. `tests/solvers_newton_test.ts`. */
export const ASYMMETRY = {
  /** Rounding to single precision, or to the digits of a text file, leaves less than this share of the norm. */
  ofNorm: 3e-5,
  /** A few large elements can hide an asymmetry. It matters all the same above this share of a typical row. */
  ofTypicalRow: 1e-3,
  /** So many roundings of the norm never matter. */
  roundings: 16,
} as const;

/** When rows and columns are scaled. `tests/solvers_property_test.ts` and `tests/solvers_exp_test.ts`. */
export const BALANCE = {
  /** The ratio of the largest to the least sum of a row's or a column's magnitudes that needs no scaling. */
  ratio: 32,
  /** And at which it ends, if A is not symmetric. A sparse one could stay ill-conditioned, by a little in each row. */
  ratioOnceScaled: 4,
  /** For a similarity: the ratio of a row's sum to its column's that needs none, and the least gain in the norm. */
  rowOverColumn: 16,
  leastGain: 4,
  /** Each pass halves the logarithm of the ratio, or does less if the matrix is nearly triangular. */
  passes: 40,
} as const;

/** The orthogonal basis. `bench/density.ts`. */
export const BASIS = {
  /** A factor serves a run whose τ is up to this many times tighter than that of the run that made it. */
  reuse: 16,
  /** An overlap whose diagonal is within this factor of 1 is not scaled. */
  unscaledRange: 4,
  /** Matrices that differ by more than this share are of another system, whose order would not fit. */
  nearby: 1 / 2,
} as const;

/** `density`. `bench/calibrate.ts errors`. */
export const DENSITY = {
  /** The way back amplifies both sides of an error, but occupied directions less than the mean one: by this power. */
  amplificationPower: 1.7,
  /** Tiles of the iterates, of the factor and of P are left out below this times τ. Skipping errs more on each. */
  leastTile: 4,
  /** The overlap is first factored at no looser τ than this. */
  loosestFactor: 1e-6,
  /** However far the two states at the gap are spread, they may get this share of the commutator's 2-norm. */
  leastShareAtGap: 1 / 16,
} as const;

/** The default accuracy of `density` in f64. `bench/calibrate.ts elements`. */
export const ELEMENTS = {
  /** The promise. */
  error: 1e-8,
  /** The first τ, for an overlap that amplifies no error, and the loosest. */
  firstTolerance: 3.5e-11,
  loosestTolerance: 3e-10,
  /** A later τ aims at this share of the promise, which leaves room for the changes that are added to it. */
  aim: 0.4,
  /** The estimate of one cycle may be low by chance, so τ grows by at most this factor in each. */
  mostLoosening: 1.5,
  /** The worst element of all is seldom more than `margin` times the worst in so many chosen columns. */
  columns: 4,
  margin: 4,
  /** A coupling that is skipped is at most this times τ and the width of the spectrum. */
  skippedCoupling: 2,
  /** Noise usually couples two states by this times its size and that width. */
  usualCoupling: 1 / 4,
  /** A Fermi expansion is judged by the Frobenius norm of its error, and so takes this share of τ. */
  thermalShare: 1 / 50,
} as const;

/** Solving for the change of a density. `bench/loop.ts`. */
export const CHANGE = {
  /** The error of the largest change over that of a purification. It falls as this power of the change's size. */
  errorShare: 1 / 4,
  errorPower: 1 / 4,
  /** The derivative is scaled to this norm, which is how much less accurate X may be than it. */
  derivativeNorm: 8,
  /** It has three products for each of a purification, so it pays only up to this bound on ‖ΔF‖/gap. */
  mostShare: 4e-4,
  mostShareWithWeights: 3e-5,
  /** Its loosest τ, over the gap's share of the spectrum; and the tightest at which f32 is enough. */
  loosest: 3e-3,
  leastSingle: 5e-8,
  /** The error of the midpoint rule is far below the cube of that bound, which may be this times τ. */
  cubeOverTolerance: 1000,
  /** The errors of all changes since the last purification may add up to this times τ. */
  mostDrift: 1.5,
  /** At a given τ, the error may grow by this factor. Past this share of what is allowed, the next solve starts afresh. */
  growth: 2,
  room: 0.85,
  /** It gives up if less than this share of the earlier gap is left. */
  leastGap: 1 / 4,
} as const;

/** `response`. `bench/density.ts field`. */
export const RESPONSE = {
  /** By default in f64, its error is below this share of its norm, or of this share of the norm that it could have. */
  error: 1e-5,
  /** The perturbation is scaled to this share of the norm of the Fock matrix. */
  shareOfFock: 1 / 16,
  /** The derivative's error is then about this times the density's. */
  errorOverDensity: 4,
  /** The error of a series oscillates: its slope is about this times its size over kT. */
  seriesSlope: 4,
  /** P − P·S·P cancels, and is divided by kT, so its products take this share of τ. */
  varianceShare: 1 / 16,
} as const;

/** `density` with weights. `bench/ice.ts` and `bench/calibrate.ts elements`. */
export const WEIGHTS = {
  /** The τ of the rough purification that shows how P decays. */
  roughTolerance: 3e-5,
  /** At a looser τ than this, it would cost more than it saves. */
  loosest: 3e-8,
  /** A tile's weight is this times the estimate of how much it matters. */
  margin: 5,
} as const;

/** Steps against digits. `bench/density.ts` and `tests/solvers_purification_test.ts`. */
export const SP2 = {
  /** The least factor by which a step widens the gap, on average. */
  slowestRate: 1.2,
  /** How many standard deviations a count from one random vector is allowed to be off. */
  deviations: 2.5,
  /** The band edges move by at most ‖ΔF‖, but mostly by less than this times its root mean square eigenvalue. */
  edgeMovement: 3,
  /** The least share of the spectrum between the bounds. A narrower bracket would fill the iterates in. */
  leastBracket: 0.015,
  /** Nearer to the ends than this, folding gains nothing. */
  leastFold: 0.01,
  /** The bounds choose a step only while the spectrum at both is magnified by at least this. */
  leastMagnification: 1 / 3,
  /** A gap that is still hidden at this share of the spectrum may be none. */
  suspectGap: 1e-3,
  /** The iterate for the band edges lies so many steps back. In later ones, an edge may have sunk into the noise. */
  stepsBack: 3,
  /** An edge that is read off the traces allows for this many times their noise. */
  traceMargin: 4,
} as const;

/** The end of a purification. `bench/density.ts`. */
export const POLISH = {
  /** So few steps measure the residual's norm, and fall short of it by up to this factor. */
  lanczosSteps: 4,
  lanczosMargin: 1.2,
  /** From a larger residual, the series converges too slowly. */
  mostResidual: 0.1,
  /** Degree 4 holds one more matrix than degree 2, and pays only if it can start from a residual this large. */
  leastForQuartic: 0.01,
  rounds: 6,
  /** The error, over τ, that the eigenvalues may keep. Skipping leaves more than this in the elements. */
  errorPerTolerance: 4,
  /** Smaller tiles of a correction, over τ, are only the noise of Y. They would set the peak of the memory. */
  leastTile: 4,
  /** The most products of a round. */
  products: 4,
} as const;

/** The test for a degenerate Fermi level. `tests/solvers_purification_test.ts`. */
export const DEGENERACY = {
  probes: 2,
  filterSteps: 3,
  /** A random mixture of two states has a residual below their distance over this, once in six times. */
  spreadPerResidual: 8,
  /** A cluster is no wider than this, and at least this far from 0 and from 1. */
  mostRadius: 0.01,
  leastDistance: 0.05,
  /** Other states may falsify the count of the cluster's filled states by about this much. */
  otherStates: 0.05,
} as const;

/** The band edges. `tests/solvers_thermal_test.ts`. */
export const EDGES = {
  /** The error allowed in an energy, and twice that allowed in an orbital's residual. */
  shareOfGap: 0.01,
  /** But no less than this share of the spectrum, below which the Lanczos steps may never get. */
  resolution: 1e-10,
  /** In a late iterate, an edge must stand out by this many times the noise of a product. */
  signalOverNoise: 1e4,
  /** The chance that a random vector has too little of an edge's state to show it. */
  missProbability: 0.003,
} as const;

/** The Fermi expansion. `bench/density.ts extras` and `tests/solvers_thermal_test.ts`. */
export const FERMI = {
  /** No series gets shorter once the middle half of the stretched interval stands for fewer kT than this. */
  window: 6,
  /** The stretch must suit any μ with an image within this distance of 0. */
  imageMargin: 0.2,
  maxDegree: 2 ** 10,
  maxStretches: 8,
  /** The products that follow the stretch. */
  seriesProducts: 25,
  /** kT must be this many roundings of the largest energy. One rounding then changes an occupation by 1/128 at most. */
  leastRoundings: 32,
  /** A kT of so many times the largest energy was probably meant as kelvin. */
  kelvinSuspect: 8,
  /** Boltzmann's law gives μ if Σ f·(1 − f) is below this, and below the root of the count's noise. */
  boltzmann: 0.02,
  /** An eigenvalue is wrong by this many times the noise of a product. A higher power than the next gains nothing. */
  eigenvalueNoise: 100,
  maxPower: 2 ** 16,
  /** For the check: two states on opposite sides, neither of them partly filled, are at least this many kT apart. */
  leastDistance: 8,
  /** And its window is divided by its value at the Fermi level, but by no less than this. */
  leastWindow: 0.05,
  /** The check counts a state as partly filled if its image is nearer to 0 than this. */
  partlyFilled: 3 / 4,
  /** The carriers' partition functions lie between the inverse of this and n times it, unless noise has spoilt them. */
  partitionMargin: 10,
} as const;

/** Chebyshev series. `tests/solvers_chebyshev_test.ts` and `tests/solvers_functions_property_test.ts`. */
export const SERIES = {
  /** Of the spectral bounds, in the order tried. The tighter ones are for a function that is steep just outside. */
  slacks: [3e-3, 1e-4, 1e-5, 1e-6, 1e-7],
  lastSlackIfRough: 1e-5,
  /** The largest |f| within the bounds should be at most this times that on the spectrum. */
  overshoot: 8,
  /** The highest degree of the first try, after a stretch, and of all. */
  moderateDegree: 2 ** 9,
  stretchedDegree: 2 ** 8,
  maxDegree: 2 ** 14,
  /** Rounding in f64 would swamp a function that needs a stronger stretch. */
  magnification: 2 ** 36,
  /** So many terms of a sum cost about as much as a product. */
  sumsPerProduct: 16,
  /** The stored polynomials would take at most this if they were dense, but their number stays in this range. */
  storedBytes: 2 ** 30,
  leastStored: 6,
  mostStored: 128,
  /** However little a polynomial matters to the sum, its error must leave the higher ones bounded. */
  polynomialNoise: 1e-4,
  /** The share of `maxError` that goes to the truncation, and the largest relative error of that. */
  truncationShare: 0.4,
  loosest: 1e-3,
} as const;

/** Where `chebyshev` looks at its function. `tests/solvers_chebyshev_test.ts`. */
export const SCAN = {
  /** Each segment of the interval gives one sample. It has the coarse number of points if all eigenvalues are known. */
  segments: 256,
  coarsePoints: 2 ** 7,
  finePoints: 2 ** 14,
  /** A search for the steepest place narrows its interval so often, to 3 of these parts. */
  zooms: 10,
  zoomParts: 32,
  /** Lanczos steps find all eigenvalues up to the first size, and up to the second if there is reason to look. */
  smallSize: 512,
  /** Up to here, diagonalising also costs less than the fine grid. */
  searchableSize: 1000,
  /** Otherwise they show the isolated ones, or with such a reason the wider gaps. */
  fewSteps: 48,
  manySteps: 3000,
} as const;

/** The Newton–Schulz iterations. `tests/solvers_newton_test.ts` and `tests/solvers_property_test.ts`. */
export const NEWTON = {
  /** Above this condition number, mirroring one triangle of each product amplifies the errors of the iterates. */
  wellConditioned: 16,
  /** A scaled step folds the top of the spectrum onto the least value, but no lower than this, which would cost digits. */
  deepestFold: 0.1,
  /** Above this least value, scaling is not worth giving up the test for stagnation. */
  nearlyConverged: 0.99,
  /** The most steps once the convergence is quadratic. */
  finalSteps: 8,
  /** The products of the square root take τ over the condition number, but no less than this share of τ. */
  leastRootShare: 1 / 100,
  /** Rounding may move the zero eigenvalues of a semidefinite matrix by this many roundings of its norm. */
  semidefiniteRoundings: 32,
  /** An inverse whose relative error is below this many times the noise is not worth two more products. */
  leastCorrected: 8,
  /** A slow vector is tested for being a null vector below this Rayleigh quotient. */
  suspectValue: 0.01,
  /** Above this τ, any matrix looks singular. */
  loosestSemidefinite: 1e-3,
  /** The product BᵀB that bounds a norm takes this τ. */
  normTolerance: 1e-6,
} as const;

/** The inverse Cholesky factor. `tests/solvers_cholesky_test.ts`. */
export const CHOLESKY = {
  /** While Z has no larger element, the residual is about LAPACK's without refinement. */
  harmlessElement: 16,
  /** For a `maxError`: the leading rows on which the error for each unit of τ is measured. */
  sampleRows: 1024,
  /** The error for each row of the whole is up to a few times that of the sample, so τ aims at this share. */
  aim: 1 / 8,
  /** The error for each row is seldom less than this times τ, unless the sample happened to have nothing to skip. */
  leastGain: 0.05,
} as const;

/** The exponential and its check. `tests/solvers_exp_test.ts` and `tests/solvers_functions_property_test.ts`. */
export const EXP = {
  /** The bound on the error serves as its estimate unless it may be this many times too large. */
  excess: 30,
  /** Or unless there are more squarings: the matrix may then be stiff, and its error far below the bound. */
  boundedSquarings: 12,
  /** Down to this ratio of the least row to the norm, the early products need not have allowed for it. */
  grading: 1e-6,
  /** A second run skips this much less, so that the two do not share their errors; and never all, so that they differ. */
  secondRunShare: 1 / 16,
  loosestSecondRun: 1e-4,
  /** Up to this size, a third run costs little. */
  smallSize: 256,
  /** Steps of the power method for a spectral radius. */
  powerSteps: { symmetric: 4, general: 8 },
  /** The largest relative error, of the result or of its logarithm, that is taken on trust. */
  trusted: 1e-3,
} as const;

/** `solve`. `tests/solve_test.ts`. */
export const KRYLOV = {
  /** The first cycle of GMRES; and the limits of one, on the elements of its basis and on orthogonalising them. */
  firstLength: 32,
  basisElements: 2 ** 26,
  orthogonalising: 2 ** 33,
  /** A method that leaves more than this share of the residual gives way to the next. The last goes on until the other. */
  slow: 1 / 4,
  stagnated: 0.99,
  /** The chance that a random vector has too little of a singular vector for the check of the condition to find it. */
  missProbability: 1e-3,
  /** A bound that rests on one random vector is low by a factor f about once in f times. */
  boundMargin: 100,
  /** A diagonal whose magnitudes are within this ratio serves as a preconditioner. */
  evenDiagonal: 1e3,
  /** The caller's units may magnify an error by this much more than the solution, at no further cost. */
  harmlessLoss: 8,
  /** A row's residual is all rounding up to so many times the estimate of that. */
  rowRoundings: 16,
  /** Each further cycle of GMRES is longer by this factor. */
  growth: 4,
  /** A method is stopped if its residual does not halve in so many steps over n, or without a whole basis, times n. */
  patience: { more: 20, times: 10 },
  /** A residual within this factor of the estimate of its rounding, or within √n, may be all rounding. */
  roundings: 64,
} as const;

/** LAPACK moves an eigenvalue by up to this many roundings of the largest, and √n more. `tests/solvers_dense_test.ts`. */
export const DENSE = { roundings: 8 } as const;
