/** Delimited text as a dense matrix. */
import { checkedShape } from "../../../matrix.ts";
import { EntryList } from "../../../tree/entry_list.ts";
import { MAX_SIDE } from "../../../tree/tiles.ts";
import type { MatrixFile } from "../../matrix_file.ts";
import { describeOption, type ReadOptions } from "../../options.ts";
import type { Lines } from "../../text/lines.ts";
import { openRows, type Table } from "./rows.ts";
import { isOwnSpelling } from "./write.ts";

/** Whether the rows could be a square matrix, wrapped or in blocks of columns: these are set apart, or symmetric. */
function mayBeBlocks({ body, width }: Table, rows: number): boolean {
  const side = Math.sqrt(rows * width);
  if (side <= width || side % 1 !== 0 || width === 1) return false;
  const all = body.flatMap(({ cells }) => cells.slice(-width));
  const startsSymmetric = (n: number): boolean =>
    side % n === 0 && all.slice(0, n * n).every((cell, at) => cell === (all[at % n * n + Math.floor(at / n)] ?? cell));
  return body[side]?.followsBlank || ([width, side].some(startsSymmetric) && !isOwnSpelling(body));
}

/** Detects the separator and the layout of a table. */
export async function openTable(lines: Lines, options: ReadOptions): Promise<MatrixFile> {
  const table = await openRows(lines, options);
  return {
    dtype: "f64",
    async read(dtype, keep) {
      const entries = new EntryList(keep);
      const rows = await table.read((values, i) => {
        // This throws, so that an endless table is refused as soon as it is too long.
        if (i === MAX_SIDE) checkedShape(i + 1, values.length, {});
        for (let j = 0; j < values.length; j++) entries.add(i, j, values[j]);
      });
      const shape = checkedShape(rows, table.width, { dtype });
      if (options.layout || !mayBeBlocks(table, rows)) return entries.toTree(shape);
      const doubt = `its ${rows} rows may be a square matrix, wrapped or in blocks of columns. Print whole rows`;
      throw new SyntaxError(`it is ambiguous: ${doubt}. If they are not, give ${describeOption({ layout: "array" })}`);
    },
  };
}
