/** Text out, in pieces far below V8's limit on a string. */

const ITEMS_A_CHUNK = 1 << 14;

/** The shortest text that reads back as the same double. An f32 gets its double's digits, since readers use doubles. */
export function spelled(value: number): string {
  return Object.is(value, -0) ? "-0" : `${value}`;
}

export function* textChunks(count: number, item: (index: number) => string): Generator<Uint8Array> {
  const encoder = new TextEncoder();
  for (let first = 0; first < count; first += ITEMS_A_CHUNK) {
    let text = "";
    for (let index = first; index < Math.min(first + ITEMS_A_CHUNK, count); index++) text += item(index);
    yield encoder.encode(text);
  }
}
