/** Orders of rows and columns that bring out a matrix's decay. */
export { orderByCurve } from "./curves.ts";
export { orderByDecay } from "./decay.ts";
export { expandOrder, invertOrder } from "./permutations.ts";
