/** `deno run -A bench/everyday.ts [points] [operations]`: `fromPoints`, and how the methods of a matrix grow with it. */
import { race } from "../harness/measure.ts";
import { seeded } from "../harness/random.ts";
import { Matrix, orderByCurve } from "../mod.ts";
import { printTable, type Row, runParts } from "./report.ts";

const NEIGHBOURS = 50;

/** Random points in a square or a cube, one to each unit of volume. */
function scatter(count: number, dimensions: number): number[][] {
  const random = seeded(1);
  const side = count ** (1 / dimensions);
  return Array.from({ length: count }, () => Array.from({ length: dimensions }, () => side * random()));
}

function sortAlongCurve(points: number[][]): number[][] {
  return Array.from(orderByCurve(points), (index) => points[index]);
}

/** A Gaussian kernel, cut off where a ball holds `NEIGHBOURS` points on average. */
function buildKernel(points: number[][]): { matrix: Matrix; pairs: number } {
  const cutoff = points[0].length === 2 ? Math.sqrt(NEIGHBOURS / Math.PI) : Math.cbrt(0.75 * NEIGHBOURS / Math.PI);
  let pairs = 0;
  const matrix = Matrix.fromPoints(points, (distance) => {
    pairs++;
    return Math.exp(-((2 * distance / cutoff) ** 2));
  }, { cutoff });
  return { matrix, pairs };
}

function points(): void {
  const rows: Row[] = [];
  for (const dimensions of [2, 3]) {
    for (const count of [1e5, 1e6]) {
      const scattered = scatter(count, dimensions);
      const start = performance.now();
      const sorted = sortAlongCurve(scattered);
      const middle = performance.now();
      const { matrix, pairs } = buildKernel(sorted);
      rows.push({
        "Dimensions": dimensions,
        "Points": count,
        "Neighbours": pairs / count - 1,
        "orderByCurve (s)": (middle - start) / 1000,
        "fromPoints (s)": (performance.now() - middle) / 1000,
        "Matrix (MB)": matrix.byteLength / 1e6,
      });
      matrix[Symbol.dispose]();
    }
  }
  printTable("A Gaussian kernel on random points, in f32", rows);
}

const OPERATIONS: Record<string, (a: Matrix) => unknown> = {
  "slice, off the tiles' grid": (a) => a.slice({ rows: [1, a.rows], cols: [3, a.cols] }),
  "rowSums": (a) => a.rowSums(),
  "map": (a) => a.map((value) => 2 * value),
  "hadamard": (a) => a.hadamard(a),
  "shift": (a) => a.shift(1),
  "symmetrize": (a) => a.symmetrize("average"),
};

async function operations(): Promise<void> {
  const [small, large] = [1e4, 1e5].map((count) => buildKernel(sortAlongCurve(scatter(count, 2))).matrix);
  const rows: Row[] = [];
  for (const [name, operate] of Object.entries(OPERATIONS)) {
    const onCopy = (a: Matrix) => () => {
      const copy = a.scale(1);
      return () => operate(copy);
    };
    const times = await race({ small: onCopy(small), large: onCopy(large) }, 5);
    rows.push({
      "Operation": name,
      [`${small.tileCount} tiles`]: 1000 * times.small / small.tileCount,
      [`${large.tileCount} tiles`]: 1000 * times.large / large.tileCount,
    });
  }
  printTable("Microseconds for each stored tile", rows);
}

await runParts({ points, operations });
