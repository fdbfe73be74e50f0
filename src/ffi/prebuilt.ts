/** A native library as `native/build.ts` stores it. */
import process from "node:process";

export interface Prebuilt {
  /** A file name that changes with the library's content. */
  soname: string;
  sha256: string;
  /** Its bytes, compressed with Brotli. */
  base64: string;
}

export function unpack(build: Prebuilt): Uint8Array<ArrayBuffer> {
  // A Worker finds the library loaded, and need not wait for zlib.
  const { brotliDecompressSync } = process.getBuiltinModule("node:zlib");
  return new Uint8Array(brotliDecompressSync(Uint8Array.fromBase64(build.base64)));
}
