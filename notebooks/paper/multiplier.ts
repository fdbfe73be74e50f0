/** The Worker of a `Multiplier`, in `prefetch.ts`. */
import { loadMatrix } from "../../data/load.ts";
import { kernels, type Matrix } from "../../mod.ts";
import { today } from "./methods.ts";
import { withVariable } from "./peers.ts";

const matrices = new Map<string, Matrix>();

addEventListener("message", async (event) => {
  const { library, name, tolerance } = (event as MessageEvent).data;
  // The first call loads the library.
  withVariable("SPAMM_LIBRARY", library ?? "", kernels);
  if (!matrices.has(name)) matrices.set(name, await loadMatrix(name));
  const { matrix, total } = today(tolerance).square(matrices.get(name)!);
  matrix[Symbol.dispose]();
  Reflect.get(self, "postMessage")(total);
});
