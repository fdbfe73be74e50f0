// Multiplies in several Workers at once, ends them while they are at it, and exits while it multiplies itself.
import { Matrix, multiply, multiplyAsync } from "../../mod.ts";

const ones = (n) => Matrix.fromDense(new Float32Array(n * n).fill(1), { rows: n, cols: n });

if (self.name === "worker") {
  const a = ones(600);
  const large = ones(3000);
  const traces = Array.from({ length: 10 }, () => multiply(a, a, { threads: 3 }).trace());
  await multiplyAsync(large, large, { threads: 3, onProgress: () => self.postMessage(Math.min(...traces)) });
} else {
  const traces = await Promise.all(Array.from({ length: 4 }, () =>
    new Promise((resolve) => {
      const worker = new Worker(import.meta.url, { type: "module", name: "worker" });
      worker.onmessage = ({ data }) => resolve(data, worker.terminate());
    })));
  console.log(JSON.stringify(traces));
  const a = ones(2000);
  multiply(a, a, { threads: 4 });
  await multiplyAsync(a, a, { threads: 4, onProgress: () => setTimeout(Deno.exit, 5) });
}
