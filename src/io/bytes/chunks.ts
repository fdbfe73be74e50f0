/** Helpers for bytes and paths, which readers and writers share. */
import { fileURLToPath } from "node:url";
import { shown } from "../../validate.ts";

/** The content of a file, piece by piece. */
export type Chunks = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** Large enough to hide the cost of a system call, and small enough to stay in the processor's cache. */
export const CHUNK_BYTES = 1 << 20;

/** Views an array's memory as bytes, with no copy. */
export function viewBytes(array: ArrayBufferView): Uint8Array {
  return new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
}

/** Views bytes as a `DataView`, with no copy. */
export function viewData(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Makes one character of each byte. It is slow, and meant for signatures and headers. */
export function decodeLatin1(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
}

/** Converts a path or a file URL to a path. Throws for any other URL. */
export function toLocalPath(path: string | URL): string {
  if (typeof path === "string" && !/^(file|https?):\/\//i.test(path)) return path;
  if (typeof path !== "string" && !(path instanceof URL)) {
    throw new TypeError(`path must be a string or a URL, but is ${shown(path)}`);
  }
  const url = new URL(path);
  if (url.protocol === "file:") return fileURLToPath(url);
  throw new TypeError(`path must name a local file, but is a URL that starts with ${url.protocol}`);
}
