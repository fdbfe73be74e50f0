/** A band, whose product should take time and memory in step with its length. */
import { type Matrix, multiply } from "../mod.ts";
import { wrapTree } from "../src/matrix.ts";
import { buildFromEntries } from "../src/tree/entries.ts";
import { emptyPool } from "../src/tree/pool.ts";
import { race } from "../harness/measure.ts";
import { printTable, type Row } from "./report.ts";

const HALF_WIDTH = 32;

export function band(n: number): Matrix {
  const byDistance = Array.from({ length: HALF_WIDTH + 1 }, (_, distance) => Math.exp(-distance / 4));
  return wrapTree(buildFromEntries({ rows: n, cols: n, dtype: "f32" }, (report) => {
    for (let i = 0; i < n; i++) {
      const last = Math.min(i + HALF_WIDTH, n - 1);
      for (let j = Math.max(i - HALF_WIDTH, 0); j <= last; j++) report(i, j, byDistance[Math.abs(i - j)]);
    }
  }));
}

export async function compareBands(kernel?: string): Promise<void> {
  const options = { tolerance: 1e-7, threads: 1, kernel };
  const rows: Row[] = [];
  const figures: number[][] = [];
  // The lengths do not alternate, since each would take the other's storage from the pool.
  for (const n of [120_000, 1_200_000]) {
    const a = band(n);
    const time = async (disposes: boolean): Promise<number> => {
      emptyPool();
      const { ms } = await race({
        ms: () => {
          const fresh = a.scale(1);
          return () => {
            const c = multiply(fresh, fresh, options);
            if (disposes) [fresh, c].forEach((matrix) => matrix[Symbol.dispose]());
          };
        },
      }, 12e6 / n);
      return ms;
    };
    figures.push([await time(true), await time(false), (a.byteLength + multiply(a, a, options).byteLength) / 1e6]);
    rows.push(formatRow(String(n), figures.at(-1)!));
  }
  rows.push(formatRow("ratio", figures[1].map((figure, index) => figure / figures[0][index])));
  printTable(`A band of ${2 * HALF_WIDTH + 1} diagonals`, rows);
}

function formatRow(n: string, [ms, undisposedMs, megabytes]: number[]): Row {
  return { n, ms, "ms without disposal": undisposedMs, "operand and result, MB": megabytes };
}
