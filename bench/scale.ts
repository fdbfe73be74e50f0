/**
 * `deno run -A --v8-flags=--expose-gc bench/scale.ts [PART...]`: how time and memory grow, and how soon the module
 * starts and stops.
 */
import { Matrix, multiply, multiplyAsync } from "../mod.ts";
import { median } from "../harness/measure.ts";
import { band, compareBands } from "./band.ts";
import { formatNumber, printTable, type Row, runParts } from "./report.ts";
import { hasMatrix, loadMatrix } from "../data/load.ts";

declare function gc(): void;

/** How far the resident memory rises above its present size during `work`. Linux only. */
function peakGrowth<T>(work: () => T): { bytes: number; result: T } {
  const status = (field: string) =>
    1024 * Number(Deno.readTextFileSync("/proc/self/status").match(`${field}:\\s*(\\d+)`)![1]);
  Deno.writeTextFileSync("/proc/self/clear_refs", "5");
  const before = status("VmRSS");
  const result = work();
  return { bytes: status("VmHWM") - before, result };
}

/** Memory that is freed during a product, or that malloc holds in reserve, would hide the product's growth. */
async function releaseGarbage(): Promise<void> {
  gc();
  await new Promise((resume) => setTimeout(resume, 500));
  Deno.dlopen("libc.so.6", { malloc_trim: { parameters: ["usize"], result: "i32" } }).symbols.malloc_trim(0n);
}

async function peak(): Promise<void> {
  const rows: Row[] = [];
  const kept: Matrix[] = [];
  const operands: [string, Matrix][] = [["band, n = 1,200,000", band(1_200_000)]];
  if (hasMatrix("water200-6-31gss")) operands.push(["water200-6-31gss", await loadMatrix("water200-6-31gss")]);
  for (const [matrix, a] of operands) {
    await releaseGarbage();
    const { bytes, result } = peakGrowth(() => multiply(a, a, { tolerance: 2e-8 }));
    kept.push(result);
    rows.push({ matrix, "result, MB": result.byteLength / 1e6, "peak growth / result": bytes / result.byteLength });
  }
  printTable("Peak memory during a product", rows);
}

async function loop(): Promise<void> {
  const p = await loadMatrix("water300-sto-2g");
  const rows: Row[] = [];
  let largest = 0;
  for (let done = 1; done <= 1000; done++) {
    multiply(p, p, { tolerance: 1e-7 });
    largest = Math.max(largest, Deno.memoryUsage().rss);
    if (done % 250 !== 0) continue;
    rows.push({ products: `${done - 249} to ${done}`, "largest resident size, MB": largest / 1e6 });
    largest = 0;
  }
  printTable("Products in a loop that never yields", rows);
}

async function abort(): Promise<void> {
  const n = 5000;
  const a = Matrix.fromDense(new Float32Array(n * n).fill(1), { rows: n, cols: n });
  const delays: number[] = [];
  for (const wait of [0, 2, 5, 10, 20, 50, 100, 200]) {
    const due = performance.now() + wait;
    await multiplyAsync(a, a, { signal: AbortSignal.timeout(wait) }).catch(() => delays.push(performance.now() - due));
  }
  console.log(
    `\nA dense product of n = ${n} stops at most ${formatNumber(Math.max(...delays))} ms after an abort is due`,
  );
}

async function start(): Promise<void> {
  const program = `const start = performance.now();
    const { Matrix, multiply } = await import("${new URL("../mod.ts", import.meta.url)}");
    const a = Matrix.identity(100);
    multiply(a, a);
    console.log(String(performance.now() - start));`;
  const times: number[] = [];
  for (let run = 0; run < 11; run++) {
    const { stdout } = await new Deno.Command(Deno.execPath(), { args: ["eval", program] }).output();
    times.push(Number(new TextDecoder().decode(stdout)));
  }
  console.log(`\nImporting mod.ts and making a first product takes ${formatNumber(median(times))} ms`);
}

await runParts({ scaling: compareBands, peak, loop, abort, start });
