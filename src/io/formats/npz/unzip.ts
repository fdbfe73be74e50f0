/** Reads zip archives, with or without zip64. Each member is held to the size and the checksum that it declares. */
import { crc32 } from "node:zlib";
import { latin1, viewData } from "../../bytes/chunks.ts";
import { ByteReader, type Extent } from "../../bytes/reader.ts";
import { MOST_EXPANSION, pipeThroughZlib } from "../../bytes/zlib.ts";
import { DEFLATED, SEE_ZIP64, SIGNATURES, STORED } from "./zip.ts";

const MOST_DIRECTORY_BYTES = 1 << 24;

interface Member {
  name: string;
  encrypted: boolean;
  method: number;
  checksum: number;
  size: number;
  packedSize: number;
  offset: number;
}

function damage(what: string): SyntaxError {
  return new SyntaxError(`the archive is damaged: ${what}`);
}

function uint64(view: DataView, at: number): number {
  return Number(view.getBigUint64(at, true));
}

function partOf(archive: Extent, offset: number, length: number): ByteReader {
  if (offset < 0 || offset + length > archive.size) throw damage("it points past its own end");
  return ByteReader.over(archive, offset, length);
}

async function recordAt(archive: Extent, offset: number, length: number, signature: number): Promise<DataView> {
  const bytes = await partOf(archive, offset, length).take(length);
  if (bytes.length < length || viewData(bytes).getUint32(0, true) !== signature) throw damage("a record is missing");
  return viewData(bytes);
}

async function directoryOf(archive: Extent): Promise<Uint8Array> {
  // The last record has 22 bytes and a comment of up to 64 KiB. Zip64 puts 20 bytes before it.
  const tailLength = Math.min(archive.size, 0x10000 + 42);
  const tail = viewData(await partOf(archive, archive.size - tailLength, tailLength).take(tailLength));
  let at = tail.byteLength - 22;
  while (at >= 0 && tail.getUint32(at, true) !== SIGNATURES.end) at--;
  if (at < 0) throw new RangeError("it is truncated: the archive has no directory at its end");

  let length = tail.getUint32(at + 12, true);
  let offset = tail.getUint32(at + 16, true);
  if (at >= 20 && tail.getUint32(at - 20, true) === SIGNATURES.locator64) {
    const end = await recordAt(archive, uint64(tail, at - 12), 56, SIGNATURES.end64);
    [length, offset] = [uint64(end, 40), uint64(end, 48)];
  }
  const directory = partOf(archive, offset, length);
  if (length <= MOST_DIRECTORY_BYTES) return directory.take(length);
  throw new RangeError(`the archive's directory is too large: the limit is ${MOST_DIRECTORY_BYTES >> 20} MiB`);
}

/** Zip64 lists, in this order, those of the three that did not fit in 32 bits. */
function widen(member: Member, extras: DataView): void {
  for (let at = 0; at + 4 <= extras.byteLength; at += 4 + extras.getUint16(at + 2, true)) {
    if (extras.getUint16(at, true) !== 1) continue;
    const keys = (["size", "packedSize", "offset"] as const).filter((key) => member[key] === SEE_ZIP64);
    if (at + 4 + 8 * keys.length > extras.byteLength) throw damage("its zip64 sizes are missing");
    keys.forEach((key, index) => member[key] = uint64(extras, at + 4 + 8 * index));
  }
}

function* membersOf(directory: Uint8Array): Generator<Member> {
  for (let rest = directory; rest.length > 0;) {
    const view = viewData(rest);
    const u16 = (at: number) => view.getUint16(at, true);
    const u32 = (at: number) => view.getUint32(at, true);
    if (rest.length < 46 || u32(0) !== SIGNATURES.central) throw damage("its directory is garbled");
    const nameEnd = 46 + u16(28);
    const extrasEnd = nameEnd + u16(30);
    const name = rest.subarray(46, nameEnd);
    const flags = u16(8);
    const member = {
      name: flags & 0x800 ? new TextDecoder().decode(name) : latin1(name),
      encrypted: (flags & 1) !== 0,
      method: u16(10),
      checksum: u32(16),
      packedSize: u32(20),
      size: u32(24),
      offset: u32(42),
    };
    widen(member, viewData(rest.subarray(nameEnd, extrasEnd)));
    yield member;
    rest = rest.subarray(extrasEnd + u16(32));
  }
}

async function* verified(chunks: AsyncIterable<Uint8Array>, member: Member): AsyncGenerator<Uint8Array> {
  let size = 0;
  let checksum = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > member.size) {
      throw new RangeError(`${member.name} expands past the ${member.size} bytes that it declares`);
    }
    checksum = crc32(chunk, checksum);
    yield chunk;
  }
  if (size < member.size) throw new RangeError(`${member.name} is truncated: it has ${size} of ${member.size} bytes`);
  if (checksum !== member.checksum) throw damage(`${member.name} fails its checksum`);
}

async function open(archive: Extent, member: Member): Promise<ByteReader> {
  const { name, method, size, packedSize, offset } = member;
  if (member.encrypted || (method !== STORED && method !== DEFLATED)) {
    throw new TypeError(`${name} is encrypted, or compressed with another method than deflate. Unpack it first`);
  }
  if (size > packedSize * (method === STORED ? 1 : MOST_EXPANSION)) {
    throw new RangeError(`${name} declares ${size} bytes, which is more than the archive holds`);
  }
  const local = await recordAt(archive, offset, 30, SIGNATURES.local);
  const packed = partOf(archive, offset + 30 + local.getUint16(26, true) + local.getUint16(28, true), packedSize)
    .chunks();
  return ByteReader.of(verified(method === STORED ? packed : pipeThroughZlib("InflateRaw", packed), member), size);
}

/** A way to open each member, by its name. */
export async function unzip(archive: Extent): Promise<Map<string, () => Promise<ByteReader>>> {
  const members = [...membersOf(await directoryOf(archive))];
  return new Map(members.map((member) => [member.name, () => open(archive, member)]));
}
