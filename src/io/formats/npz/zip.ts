/** Writes zip archives as a stream. Sizes are unknown until a member ends, so they are always those of zip64. */
import { crc32 } from "node:zlib";
import { viewData } from "../../bytes/chunks.ts";
import { pipeThroughZlib } from "../../bytes/zlib.ts";

/** The first four bytes of each kind of record. */
export const SIGNATURES = {
  local: 0x04034b50,
  descriptor: 0x08074b50,
  central: 0x02014b50,
  end64: 0x06064b50,
  locator64: 0x07064b50,
  end: 0x06054b50,
};

/** The method that leaves a member as it is. */
export const STORED = 0;
/** The method that compresses. */
export const DEFLATED = 8;
/** In a 32-bit field, this says that the value is in the zip64 extra field. */
export const SEE_ZIP64 = 0xffffffff;

/** 4.5, the first version with zip64. */
const VERSION = 45;
/** The flag that says that a member's checksum and sizes come after its data. */
const SIZES_FOLLOW = 8;
/** 1 January 1980, the earliest date in zip. It is fixed so that equal matrices give equal files. */
const DATE = 0x21;

/** Encodes each value as a little-endian integer of `width` bytes. */
function encodeIntegers(width: number, ...values: number[]): number[] {
  const bytes = new Uint8Array(8);
  return values.flatMap((value) => {
    viewData(bytes).setBigUint64(0, BigInt(value), true);
    return [...bytes.subarray(0, width)];
  });
}

function encodeRecord(signature: number, ...fields: number[][]): number[] {
  return [encodeIntegers(4, signature), ...fields].flat();
}

function encodeZip64Extra(...sizes: number[]): number[] {
  return [...encodeIntegers(2, 1, 8 * sizes.length), ...encodeIntegers(8, ...sizes)];
}

/** Encodes the fields that a member's local record and its record in the directory have in common. */
function encodeCommonFields(checksum: number, name: number[], extra: number[]): number[] {
  return [
    ...encodeIntegers(2, VERSION, SIZES_FOLLOW, DEFLATED, 0, DATE),
    ...encodeIntegers(4, checksum, SEE_ZIP64, SEE_ZIP64),
    ...encodeIntegers(2, name.length, extra.length),
  ];
}

/** Encodes the three records that end an archive, for a directory of `length` bytes at `offset`. */
function encodeEnd(memberCount: number, offset: number, length: number): number[] {
  const end64 = encodeRecord(
    SIGNATURES.end64,
    encodeIntegers(8, 44),
    encodeIntegers(2, VERSION, VERSION),
    encodeIntegers(8, 0, memberCount, memberCount, length, offset),
  );
  const locator = encodeRecord(
    SIGNATURES.locator64,
    encodeIntegers(4, 0),
    encodeIntegers(8, offset + length),
    encodeIntegers(4, 1),
  );
  const end = encodeRecord(
    SIGNATURES.end,
    encodeIntegers(2, 0, 0, memberCount, memberCount),
    encodeIntegers(4, length, Math.min(offset, SEE_ZIP64)),
    encodeIntegers(2, 0),
  );
  return [...end64, ...locator, ...end];
}

/** Passes chunks on, and adds them to a running size and checksum. */
function* measureChunks(
  chunks: Iterable<Uint8Array>,
  totals: { size: number; checksum: number },
): Generator<Uint8Array> {
  for (const chunk of chunks) {
    if (chunk.length === 0) continue;
    totals.size += chunk.length;
    totals.checksum = crc32(chunk, totals.checksum);
    yield chunk;
  }
}

/**
 * Yields the bytes of an archive, in which every member is deflated.
 *
 * @param members The content of each member, by its name, which must be in ASCII.
 */
export async function* zip(members: Record<string, Iterable<Uint8Array>>): AsyncGenerator<Uint8Array> {
  const directory: number[] = [];
  let offset = 0;
  for (const [fileName, chunks] of Object.entries(members)) {
    const name = [...new TextEncoder().encode(fileName)];
    const unknownSizes = encodeZip64Extra(0, 0);
    const local = encodeRecord(SIGNATURES.local, encodeCommonFields(0, name, unknownSizes), name, unknownSizes);
    yield Uint8Array.from(local);

    const totals = { size: 0, checksum: 0 };
    let packedSize = 0;
    for await (const chunk of pipeThroughZlib("DeflateRaw", measureChunks(chunks, totals))) {
      packedSize += chunk.length;
      yield chunk;
    }
    const { size, checksum } = totals;
    const descriptor = encodeRecord(
      SIGNATURES.descriptor,
      encodeIntegers(4, checksum),
      encodeIntegers(8, packedSize, size),
    );
    yield Uint8Array.from(descriptor);

    const extra = encodeZip64Extra(size, packedSize, offset);
    const central = encodeRecord(
      SIGNATURES.central,
      encodeIntegers(2, VERSION),
      encodeCommonFields(checksum, name, extra),
      // No comment, disk 0 and no attributes. The offset is in the extra field.
      encodeIntegers(2, 0, 0, 0),
      encodeIntegers(4, 0, SEE_ZIP64),
      name,
      extra,
    );
    directory.push(...central);
    offset += local.length + packedSize + descriptor.length;
  }
  yield Uint8Array.from([...directory, ...encodeEnd(Object.keys(members).length, offset, directory.length)]);
}
