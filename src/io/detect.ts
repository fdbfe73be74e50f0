/** Tells formats apart. The content decides; the extension mostly keeps a damaged file from being taken for a table. */
import { decodeLatin1 } from "./bytes/chunks.ts";
import type { ByteReader } from "./bytes/reader.ts";
import { parseFileName } from "./format.ts";
import { isPdb } from "./formats/atoms/pdb.ts";
import { isBoeing, openBoeing } from "./formats/boeing/read.ts";
import { detectBlocks, openBlocks, refuseNamedBlocks } from "./formats/column_blocks.ts";
import { DFTB_HEADING, openDftb } from "./formats/dftb.ts";
import { BANNER } from "./formats/market/header.ts";
import { openMarket } from "./formats/market/read.ts";
import { NPY_MAGIC, openNpy } from "./formats/npy.ts";
import { openCoordinates } from "./formats/table/coordinate.ts";
import { BLANKS } from "./formats/table/fields.ts";
import { openTable } from "./formats/table/read.ts";
import type { MatrixFile } from "./matrix_file.ts";
import type { ReadOptions } from "./options.ts";
import { Lines } from "./text/lines.ts";
import { refuseByBytes, refuseByText, refuseLog } from "./unsupported.ts";

/** Whether the bytes start as `.npy` does. */
export async function isNpy(reader: ByteReader): Promise<boolean> {
  return decodeLatin1(await reader.peek(6)) === NPY_MAGIC;
}

/** Whether the bytes start as a zip archive does, such as `.npz`. */
export async function isArchive(reader: ByteReader): Promise<boolean> {
  return /^PK[^\s -\xff]{2}/.test(decodeLatin1(await reader.peek(4)));
}

/** Whether the banner or the extension says Matrix Market. */
export function isMarket({ head }: Lines, fileName: string): boolean {
  return BANNER.test(head) || /^\s*%%Matrix/i.test(head) || parseFileName(fileName).format?.kind === "market";
}

/** Opens what is neither `.npy` nor an archive. Throws if it is no text, or of a kind that is known and not read. */
export async function openText(reader: ByteReader, fileName: string): Promise<Lines> {
  const { extension, format } = parseFileName(fileName);
  await refuseByBytes(reader, extension);
  const lines = await Lines.open(reader);
  refuseByText(lines.head);
  if (format?.kind === "numpy" && !isMarket(lines, fileName)) {
    throw new SyntaxError(`it is truncated or damaged: it does not start as ${extension} files do`);
  }
  return lines;
}

/** Reads the header of a matrix in any format. */
export async function openMatrix(reader: ByteReader, fileName: string, options: ReadOptions): Promise<MatrixFile> {
  if (await isNpy(reader)) return openNpy(reader);
  if (await isArchive(reader)) {
    const { openNpz } = await import("./formats/npz/read.ts");
    return openNpz(reader, options.name);
  }

  const lines = await openText(reader, fileName);
  const { head } = lines;
  const { extension } = parseFileName(fileName);
  if (isMarket(lines, fileName)) return openMarket(lines);
  if (DFTB_HEADING.test(head)) return openDftb(lines);
  if (isBoeing(head)) return openBoeing(lines);
  if (extension === ".xyz" || isPdb(head)) throw new TypeError("it holds atoms, and not a matrix. Use readAtoms");

  await lines.skip(options.skipRows ?? 0);
  // Only the name tells a list of CP2K's from any other.
  const cp2kName = extension === ".csr" ? fileName : undefined;
  const { layout = cp2kName ? "coordinate" : "array", separator = BLANKS, labels } = options;
  if (layout === "coordinate") return openCoordinates(lines, options, cp2kName);
  const blocks = separator === BLANKS && (labels ?? "both") === "both" && await detectBlocks(lines);
  if (blocks) return openBlocks(lines, blocks, options.symmetry);
  const { text } = await lines.peek();
  refuseLog(text);
  if (separator === BLANKS) refuseNamedBlocks(text);
  return openTable(lines, options);
}
