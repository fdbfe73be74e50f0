/** A native library as `native/build.ts` stores it. */
import { gunzipSync } from "node:zlib";

export interface Prebuilt {
  /** A file name that changes with the library's content. */
  soname: string;
  sha256: string;
  gzipBase64: string;
}

export function unpack(build: Prebuilt): Uint8Array<ArrayBuffer> {
  return new Uint8Array(gunzipSync(Uint8Array.fromBase64(build.gzipBase64)));
}
