/** The time to draw a 7,500×7,500 matrix with every tile stored, as far as the bytes of a PNG. */
import { algebraicDecay, type Matrix } from "../mod.ts";
import { race } from "../harness/measure.ts";

const a = algebraicDecay(7500, { threshold: 0 });
console.log(`Algebraic model: ${Deno.inspect(a)}`);

const start = performance.now();
const { plotDecay, plotProductSpace, plotQuadtree } = await import("../src/plot/mod.ts");
await plotDecay(a).png();
console.log(`${"First plotDecay, with the import".padEnd(34)}${(performance.now() - start).toFixed(0).padStart(6)} ms`);

const onCopy = (draw: (copy: Matrix) => unknown) => () => {
  const copy = a.scale(1);
  return () => draw(copy);
};
const times = await race({
  "plotDecay": onCopy((a) => plotDecay(a).png()),
  "plotQuadtree": onCopy((a) => plotQuadtree(a).png()),
  "plotProductSpace, τ = 1e-7": onCopy((a) => plotProductSpace(a, a, { tolerance: 1e-7 }).png()),
  "A notebook's thumbnail": onCopy((a) => Reflect.get(a, Symbol.for("Jupyter.display")).call(a)),
}, 5);
for (const [name, time] of Object.entries(times)) console.log(`${name.padEnd(34)}${time.toFixed(0).padStart(6)} ms`);
