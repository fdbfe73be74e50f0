/** Writes text in pieces far below V8's limit on the length of a string. */

const ITEMS_PER_CHUNK = 1 << 14;

/** The shortest text that reads back as the same double. An f32 gets its double's digits, since readers use doubles. */
export function formatNumber(value: number): string {
  return Object.is(value, -0) ? "-0" : `${value}`;
}

/** Joins the texts of items 0 to count − 1, and yields them as UTF-8. */
export function* encodeText(count: number, formatItem: (index: number) => string): Generator<Uint8Array> {
  const encoder = new TextEncoder();
  for (let first = 0; first < count; first += ITEMS_PER_CHUNK) {
    let text = "";
    for (let index = first; index < Math.min(first + ITEMS_PER_CHUNK, count); index++) text += formatItem(index);
    yield encoder.encode(text);
  }
}
