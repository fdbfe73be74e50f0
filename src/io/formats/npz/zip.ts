/** Writes zip archives as a stream. Sizes are unknown until a member ends, so they are always those of zip64. */
import { crc32 } from "node:zlib";
import { viewData } from "../../bytes/chunks.ts";
import { pipeThroughZlib } from "../../bytes/zlib.ts";

export const SIGNATURES = {
  local: 0x04034b50,
  descriptor: 0x08074b50,
  central: 0x02014b50,
  end64: 0x06064b50,
  locator64: 0x07064b50,
  end: 0x06054b50,
};

export const STORED = 0;
export const DEFLATED = 8;
export const SEE_ZIP64 = 0xffffffff;

const VERSION = 45;
const SIZES_FOLLOW = 8;
/** The first day that zip can tell, so that equal matrices give equal files. */
const DATE = 0x21;

function little(length: number, ...values: number[]): number[] {
  const bytes = new Uint8Array(8);
  return values.flatMap((value) => {
    viewData(bytes).setBigUint64(0, BigInt(value), true);
    return [...bytes.subarray(0, length)];
  });
}

/** Names are in ASCII. */
export async function* zip(members: Record<string, Iterable<Uint8Array>>): AsyncGenerator<Uint8Array> {
  const directory: number[] = [];
  let position = 0;
  const counted = (bytes: Uint8Array) => (position += bytes.length, bytes);
  const record = (signature: number, ...parts: number[][]) => [little(4, signature), ...parts].flat();

  for (const [text, chunks] of Object.entries(members)) {
    const name = [...new TextEncoder().encode(text)];
    const offset = position;
    let size = 0;
    let checksum = 0;
    const description = (extras: number[]) => [
      ...little(2, VERSION, SIZES_FOLLOW, DEFLATED, 0, DATE),
      ...little(4, checksum, SEE_ZIP64, SEE_ZIP64),
      ...little(2, name.length, extras.length),
    ];
    const zip64 = (...sizes: number[]) => [...little(2, 1, 8 * sizes.length), ...little(8, ...sizes)];
    const summed = function* () {
      for (const chunk of chunks) {
        if (chunk.length === 0) continue;
        size += chunk.length;
        checksum = crc32(chunk, checksum);
        yield chunk;
      }
    };

    yield counted(Uint8Array.from(record(SIGNATURES.local, description(zip64(0, 0)), name, zip64(0, 0))));
    const start = position;
    for await (const chunk of pipeThroughZlib("DeflateRaw", summed())) yield counted(chunk);
    const packedSize = position - start;
    const extras = zip64(size, packedSize, offset);
    yield counted(Uint8Array.from(record(SIGNATURES.descriptor, little(4, checksum), little(8, packedSize, size))));
    const place = [...little(2, 0, 0, 0), ...little(4, 0, SEE_ZIP64)];
    directory.push(...record(SIGNATURES.central, little(2, VERSION), description(extras), place, name, extras));
  }

  const count = Object.keys(members).length;
  const { length } = directory;
  yield Uint8Array.from([
    ...directory,
    ...record(
      SIGNATURES.end64,
      little(8, 44),
      little(2, VERSION, VERSION),
      little(8, 0, count, count, length, position),
    ),
    ...record(SIGNATURES.locator64, little(4, 0), little(8, position + length), little(4, 1)),
    ...record(
      SIGNATURES.end,
      little(2, 0, 0, count, count),
      little(4, length, Math.min(position, SEE_ZIP64)),
      little(2, 0),
    ),
  ]);
}
