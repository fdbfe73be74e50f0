/** Reads zip archives, with or without zip64. Each member's size and checksum are verified. */
import { crc32 } from "node:zlib";
import { decodeLatin1, viewData } from "../../bytes/chunks.ts";
import { ByteReader, type RandomAccess } from "../../bytes/reader.ts";
import { MAX_EXPANSION, pipeThroughZlib } from "../../bytes/zlib.ts";
import { DEFLATED, SEE_ZIP64, SIGNATURES, STORED } from "./zip.ts";

const MAX_DIRECTORY_BYTES = 1 << 24;

interface Member {
  name: string;
  encrypted: boolean;
  method: number;
  checksum: number;
  size: number;
  packedSize: number;
  offset: number;
}

function makeDamageError(what: string): SyntaxError {
  return new SyntaxError(`the archive is damaged: ${what}`);
}

function readUint64(view: DataView, at: number): number {
  return Number(view.getBigUint64(at, true));
}

function openRange(archive: RandomAccess, offset: number, length: number): ByteReader {
  if (offset < 0 || offset + length > archive.size) throw makeDamageError("it points past its own end");
  return ByteReader.fromRandomAccess(archive, offset, length);
}

async function readRecord(archive: RandomAccess, offset: number, length: number, signature: number): Promise<DataView> {
  const bytes = await openRange(archive, offset, length).take(length);
  if (bytes.length < length || viewData(bytes).getUint32(0, true) !== signature) {
    throw makeDamageError("a record is missing");
  }
  return viewData(bytes);
}

async function readDirectory(archive: RandomAccess): Promise<Uint8Array> {
  // The last record has 22 bytes and a comment of up to 64 KiB. Zip64 puts 20 bytes before it.
  const tailLength = Math.min(archive.size, 0x10000 + 42);
  const tail = viewData(await openRange(archive, archive.size - tailLength, tailLength).take(tailLength));
  let at = tail.byteLength - 22;
  while (at >= 0 && tail.getUint32(at, true) !== SIGNATURES.end) at--;
  if (at < 0) throw new RangeError("it is truncated: the archive has no directory at its end");

  let length = tail.getUint32(at + 12, true);
  let offset = tail.getUint32(at + 16, true);
  if (at >= 20 && tail.getUint32(at - 20, true) === SIGNATURES.locator64) {
    const end = await readRecord(archive, readUint64(tail, at - 12), 56, SIGNATURES.end64);
    length = readUint64(end, 40);
    offset = readUint64(end, 48);
  }
  const directory = openRange(archive, offset, length);
  if (length <= MAX_DIRECTORY_BYTES) return directory.take(length);
  throw new RangeError(`the archive's directory is too large: the limit is ${MAX_DIRECTORY_BYTES >> 20} MiB`);
}

/** Zip64's extra field holds the size, packed size and offset, in that order, but only those that exceed 32 bits. */
function applyZip64Fields(member: Member, extras: DataView): void {
  for (let at = 0; at + 4 <= extras.byteLength; at += 4 + extras.getUint16(at + 2, true)) {
    if (extras.getUint16(at, true) !== 1) continue;
    const keys = (["size", "packedSize", "offset"] as const).filter((key) => member[key] === SEE_ZIP64);
    if (at + 4 + 8 * keys.length > extras.byteLength) throw makeDamageError("its zip64 sizes are missing");
    for (const [index, key] of keys.entries()) member[key] = readUint64(extras, at + 4 + 8 * index);
  }
}

function* parseDirectory(directory: Uint8Array): Generator<Member> {
  let rest = directory;
  while (rest.length > 0) {
    const view = viewData(rest);
    const u16 = (at: number): number => view.getUint16(at, true);
    const u32 = (at: number): number => view.getUint32(at, true);
    if (rest.length < 46 || u32(0) !== SIGNATURES.central) throw makeDamageError("its directory is garbled");
    const nameEnd = 46 + u16(28);
    const extrasEnd = nameEnd + u16(30);
    const name = rest.subarray(46, nameEnd);
    const flags = u16(8);
    const member = {
      name: flags & 0x800 ? new TextDecoder().decode(name) : decodeLatin1(name),
      encrypted: (flags & 1) !== 0,
      method: u16(10),
      checksum: u32(16),
      packedSize: u32(20),
      size: u32(24),
      offset: u32(42),
    };
    applyZip64Fields(member, viewData(rest.subarray(nameEnd, extrasEnd)));
    yield member;
    rest = rest.subarray(extrasEnd + u16(32));
  }
}

async function* verifyChunks(chunks: AsyncIterable<Uint8Array>, member: Member): AsyncGenerator<Uint8Array> {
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
  if (checksum !== member.checksum) throw makeDamageError(`${member.name} fails its checksum`);
}

async function openMember(archive: RandomAccess, member: Member): Promise<ByteReader> {
  const { name, method, size, packedSize, offset } = member;
  if (member.encrypted || (method !== STORED && method !== DEFLATED)) {
    throw new TypeError(`${name} is encrypted, or compressed with another method than deflate. Unpack it first`);
  }
  if (size > packedSize * (method === STORED ? 1 : MAX_EXPANSION)) {
    throw new RangeError(`${name} declares ${size} bytes, which is more than the archive holds`);
  }
  const local = await readRecord(archive, offset, 30, SIGNATURES.local);
  // The data follows the local record's 30 bytes, its name and its extra fields.
  const start = offset + 30 + local.getUint16(26, true) + local.getUint16(28, true);
  const packed = openRange(archive, start, packedSize).chunks();
  return ByteReader.fromChunks(
    verifyChunks(method === STORED ? packed : pipeThroughZlib("InflateRaw", packed), member),
    size,
  );
}

/** @returns For each member, by its name, a function that opens it. */
export async function unzip(archive: RandomAccess): Promise<Map<string, () => Promise<ByteReader>>> {
  const members = [...parseDirectory(await readDirectory(archive))];
  return new Map(members.map((member) => [member.name, () => openMember(archive, member)]));
}
