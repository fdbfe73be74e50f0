/** The files of distributed matrices. Every rank reads a slice, and rank 0 writes. */
import { ARRAY_OF } from "../../dtype.ts";
import { requireLoadable } from "../../ffi/memory.ts";
import { READ_OPTIONS, type ReadOptions, WRITE_OPTIONS } from "../../io/options.ts";
import { readShape, readTree, requireSymmetry } from "../../io/read.ts";
import { checkOptionNames } from "../../options.ts";
import { TILE_SIDE } from "../../tree/tiles.ts";
import { shareRows } from "../planning/curve.ts";
import { currentJob } from "../transport/job.ts";
import { collective, type DistributedMatrix, unwrapDistributed, wrapPart } from "../matrix.ts";
import { sumTrees } from "../part.ts";
import { chooseWriter, writePart } from "./write.ts";

/**
 * Reads a file of any format that the local `readMatrix` reads. Each rank keeps a slice of the rows, and then hands
 * the tiles to their owners.
 *
 * @param source A file that every rank can open, or its bytes, which every rank must give.
 *
 * @example
 * ```ts ignore
 * import { readMatrix, withMpi } from "@spamm/spamm/mpi";
 *
 * await withMpi(async () => {
 *   const a = await readMatrix(new TextEncoder().encode("1,2\n3,4\n"), { dtype: "f32" });
 *   console.log(a.trace()); // 5
 * });
 * ```
 */
export async function readMatrix(
  source: string | URL | Uint8Array,
  options: ReadOptions = {},
): Promise<DistributedMatrix> {
  checkOptionNames("readMatrix", options, READ_OPTIONS, WRITE_OPTIONS);
  const { world } = currentJob();
  const shape = await readShape(source, options);
  const { first, end } = shareRows(world, shape.rows);
  const keepTile = (row: number): boolean => row * TILE_SIDE >= first && row * TILE_SIDE < end;
  const part = await collective("readMatrix", shape, [], async () => {
    const slice = await readTree(source, { ...options, keepTile });
    return sumTrees(world, slice);
  });
  const matrix = wrapPart(part);
  requireSymmetry(options.symmetry, (part, sign) => part === "im" || equalsTranspose(matrix, sign));
  return matrix;
}

function equalsTranspose(matrix: DistributedMatrix, sign: number): boolean {
  if (sign > 0 || matrix.rows !== matrix.cols) return matrix.isSymmetric();
  return matrix.add(matrix.transpose()).norm("max") === 0;
}

/**
 * Writes `.npy`, `.mtx`, `.mm`, `.csv`, `.tsv`, `.txt` or `.dat`, each with or without `.gz`. The file has the
 * same bytes as a local write gives, and gets its name only when it is whole.
 *
 * @param path Rank 0 writes this file. Its extension picks the format.
 * @param options There are none. Those of the local `writeMatrix` are refused, since the file would not follow them.
 *
 * @example
 * ```ts ignore
 * import { DistributedMatrix, readMatrix, withMpi, writeMatrix } from "@spamm/spamm/mpi";
 *
 * await withMpi(async () => {
 *   await writeMatrix("identity.mtx", DistributedMatrix.identity(1000));
 *   console.log((await readMatrix("identity.mtx")).trace()); // 1000
 * });
 * ```
 */
export async function writeMatrix(
  path: string | URL,
  matrix: DistributedMatrix,
  options: Record<string, never> = {},
): Promise<void> {
  checkOptionNames("writeMatrix", options, {});
  const part = unwrapDistributed(matrix);
  const writer = chooseWriter(path);
  const { rows, cols, dtype } = matrix;
  if (writer.dense) {
    // The zeros of a large sparse matrix would fill the disk, with a file that these ranks could not load.
    const what = `A rank's share of the ${rows}×${cols} matrix, written with all its zeros and not as sparse .mtx,`;
    requireLoadable(rows * cols * ARRAY_OF[dtype].BYTES_PER_ELEMENT / part.world.size, what);
  }
  await collective("writeMatrix", matrix, [path], () => writePart(path, part, writer));
}
