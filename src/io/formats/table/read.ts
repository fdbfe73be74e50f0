/** Delimited text as a dense matrix. */
import { checkedShape } from "../../../matrix.ts";
import { EntryList } from "../../../tree/entry_list.ts";
import { MAX_SIDE } from "../../../tree/tiles.ts";
import type { MatrixFile } from "../../matrix_file.ts";
import { describeOption, type ReadOptions } from "../../options.ts";
import type { Lines } from "../../text/lines.ts";
import { openRows, type Table } from "./rows.ts";
import { isOwnSpelling } from "./write.ts";

/** Whether the rows could be a square matrix's blocks of columns: they are set apart, or make a symmetric matrix. */
function mayBeBlocks({ body, width }: Table, rows: number): boolean {
  const side = Math.sqrt(rows * width);
  if (side <= width || side % width !== 0 || width === 1) return false;
  const get = (i: number, j: number): string | undefined =>
    body[side * Math.floor(j / width) + i]?.cells.at(j % width - width);
  // The sample may hold only the first few blocks, or a part of one.
  const indices = [...Array(Math.min(side, width * Math.ceil(body.length / side), body.length)).keys()];
  const isSymmetric = indices.every((i) => indices.every((j) => get(i, j) === get(j, i) || !get(i, j) || !get(j, i)));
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
      if (options.layout || !mayBeBlocks(table, rows)) {
        return entries.toTree(checkedShape(rows, table.width, { dtype }));
      }
      throw new SyntaxError(
        `it is ambiguous: its ${rows} rows may be a square matrix's blocks of columns. If so, print them under ` +
          `headings and beside labels, or as whole rows. If not, give ${describeOption({ layout: "array" })}`,
      );
    },
  };
}
