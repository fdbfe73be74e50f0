/** Delimited text as a dense matrix. */
import { checkedShape } from "../../../matrix.ts";
import { EntryList } from "../../../tree/entry_list.ts";
import { MAX_SIDE } from "../../../tree/tiles.ts";
import type { MatrixFile } from "../../matrix_file.ts";
import { describeOption, type ReadOptions } from "../../options.ts";
import type { Lines } from "../../text/lines.ts";
import { openRows, type Table } from "./rows.ts";
import { isOwnSpelling } from "./write.ts";

/** Whether the rows could be a square matrix's blocks of columns: they are set apart, or start as a symmetric one. */
function mayBeBlocks({ body, width }: Table, rows: number): boolean {
  const side = Math.sqrt(rows * width);
  if (side <= width || side % width !== 0 || width === 1) return false;
  const corner = body.slice(0, width).map(({ cells }) => cells.slice(-width));
  const isSymmetric = corner.every((_, i) => corner.every((_, j) => corner[i][j] === corner[j][i]));
  return body[side]?.followsBlank || (isSymmetric && !isOwnSpelling(body));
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
      const doubt = `its ${rows} rows may be a square matrix's blocks of columns, which need headings and labels`;
      throw new SyntaxError(`it is ambiguous: ${doubt}. If they are not, give ${describeOption({ layout: "array" })}`);
    },
  };
}
