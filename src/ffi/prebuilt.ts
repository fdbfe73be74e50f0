/** A native library as `native/build.ts` stores it. */

export interface Prebuilt {
  /** A file name that changes with the library's content. */
  soname: string;
  sha256: string;
  base64: string;
}

export function unpack(build: Prebuilt): Uint8Array<ArrayBuffer> {
  return Uint8Array.fromBase64(build.base64);
}
