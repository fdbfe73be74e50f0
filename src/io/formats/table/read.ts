/** Delimited text as a dense matrix. */
import { checkedShape } from "../../../matrix.ts";
import { EntryList } from "../../../tree/entry_list.ts";
import { MAX_SIDE } from "../../../tree/tiles.ts";
import { warnOnce } from "../../../warn.ts";
import type { MatrixFile } from "../../matrix_file.ts";
import type { ReadOptions } from "../../options.ts";
import type { Lines } from "../../text/lines.ts";
import { parseNumber } from "../../text/numbers.ts";
import type { TableLayout } from "./layout.ts";
import { openRows } from "./rows.ts";

/** In a sample of so many entries, the indices may be of a much longer list. */
const LONG_SAMPLE = 500;

/** Whether a table has three columns, of which the first two could be indices. */
function resemblesEntries({ body, roles }: TableLayout): boolean {
  const rows = body.map(({ fields }) => fields.filter((_, column) => roles[column] === "value"));
  if (rows.length < 2 || rows[0].length !== 3) return false;
  const indexFields = rows.flatMap((fields) => fields.slice(0, 2));
  const indices = indexFields.map(parseNumber);
  if (!indices.every((index) => Number.isInteger(index) && index >= 0)) return false;
  const hasMark = (field: string): boolean => /[.,]/.test(field);
  if (!indexFields.some(hasMark) && rows.some((fields) => hasMark(fields[2]))) return true;
  // Otherwise only the range tells: n entries reach no more than 2n rows and columns.
  return rows.length >= LONG_SAMPLE || (rows.length > 3 && indices.every((index) => index <= 2 * rows.length));
}

/** Detects the separator and the layout of a table. */
export async function openTable(lines: Lines, fileName: string, options: ReadOptions): Promise<MatrixFile> {
  const table = await openRows(lines, "matrix", options.decimal);
  return {
    dtype: "f64",
    async read(dtype, keep) {
      const entries = new EntryList(keep);
      let rows = 0;
      await table.read((values) => {
        const i = rows++;
        // This throws, so that an endless table is refused as soon as it is too long.
        if (i === MAX_SIDE) checkedShape(rows, values.length, {});
        for (let j = 0; j < values.length; j++) entries.add(i, j, values[j]);
      });
      if (options.layout === undefined && resemblesEntries(table.layout)) {
        warnOnce(
          "a table that resembles entries",
          `${fileName} is read as a table of three columns, but looks like a list of entries "i j value". If it is one, ` +
            'give the option layout: "coordinate" (--layout coordinate). If not, layout: "array" ends this warning',
        );
      }
      return entries.toTree(checkedShape(rows, table.width, { dtype }));
    },
  };
}
