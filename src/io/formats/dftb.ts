/** DFTB+'s square matrices, `hamsqr1.dat` and `oversqr.dat`: a few lines of sizes, and then a column on each line. */
import { checkedShape } from "../../matrix.ts";
import type { MatrixFile } from "../matrix_file.ts";
import type { Lines } from "../text/lines.ts";
import { quote } from "../text/numbers.ts";
import { openMarketBody } from "./market/read.ts";

/** Matches the first line of the format. */
export const DFTB_HEADING = /REAL\s+NALLORB\s+NKPOINT/i;

/** Reads up to the first element. */
export async function openDftb(lines: Lines): Promise<MatrixFile> {
  await lines.next((line) => DFTB_HEADING.test(line));
  const line = await lines.next((line) => /\S/.test(line)) ?? "";
  // Users put # before the lines of sizes, so that numpy.loadtxt skips them.
  const match = /^[\s#]*([TF])\s+(\d+)\s+(\d+)\s*$/i.exec(line);
  if (!match) {
    throw new SyntaxError(
      `${lines.location} must give DFTB+'s REAL, NALLORB and NKPOINT, but is ${quote(line.trim())}`,
    );
  }
  const [, real, side, kPoints] = match;
  if (Number(kPoints) !== 1) {
    throw new RangeError(
      `it holds DFTB+'s matrices at ${kPoints} k-points, and not just one. Keep one "# MATRIX", and set NKPOINT to 1`,
    );
  }
  const { rows, cols } = checkedShape(Number(side), Number(side), {});
  const count = rows * cols;
  if (2 * count > lines.maxBytesLeft) {
    throw new RangeError(`it is truncated: ${lines.location} promises ${rows} orbitals, more than the file can hold`);
  }
  if (await lines.next((line) => /^\s*#\s*MATRIX/i.test(line)) === undefined) {
    throw new SyntaxError('it has DFTB+\'s heading, but no line "# MATRIX"');
  }
  const imaginarySign = real.toUpperCase() === "F" ? 0 : undefined;
  return openMarketBody(lines, { rows, cols, dense: true, pattern: false, symmetrySign: 0, imaginarySign, count });
}
