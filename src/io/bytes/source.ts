/** Opens what users name: a path, a URL or bytes. */
import { shown } from "../../validate.ts";
import { toLocalPath } from "./chunks.ts";
import { ByteReader, type RandomAccess, wrapBytes } from "./reader.ts";
import { gunzipIfCompressed } from "./zlib.ts";

/** A path, a URL, or the content of a file. */
export type Source = string | URL | Uint8Array;

/**
 * Opens a source, has it parsed, and closes it.
 *
 * @param nameOfBytes The name to use if the source is bytes.
 * @param parse Gets the source's bytes, gunzipped, and its name. Any SyntaxError, RangeError or TypeError that it
 * throws is thrown again with "Cannot read NAME: " before its message, so it must be worded to follow that.
 */
export async function withSource<T>(
  source: Source,
  nameOfBytes: string | undefined,
  parse: (reader: ByteReader, name: string) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  signal?.throwIfAborted();
  const { reader, name, close } = await open(source, nameOfBytes, signal);
  try {
    return await parse(await gunzipIfCompressed(reader), name);
  } catch (error) {
    signal?.throwIfAborted();
    const Type = [SyntaxError, RangeError, TypeError].find((Type) => error instanceof Type);
    if (!Type) throw error;
    const { message, cause } = error as Error;
    const reason = message.replace(/^(A|An|The) /, (word) => word.toLowerCase());
    throw new Type(`Cannot read ${name}: ${reason}`, cause === undefined ? undefined : { cause });
  } finally {
    close?.();
  }
}

interface OpenSource {
  reader: ByteReader;
  name: string;
  close?: () => void;
}

function open(source: Source, nameOfBytes = "the data", signal?: AbortSignal): OpenSource | Promise<OpenSource> {
  if (source instanceof Uint8Array) {
    return { reader: readWithPauses(wrapBytes(source), signal), name: nameOfBytes };
  }
  if (typeof source !== "string" && !(source instanceof URL)) {
    throw new TypeError(`source must be a path, a URL or a Uint8Array, but is ${shown(source)}`);
  }
  const remote = source instanceof URL ? source.protocol !== "file:" : /^https?:\/\//i.test(source);
  return remote ? download(new URL(source), signal) : openFile(toLocalPath(source), signal);
}

async function openFile(name: string, signal?: AbortSignal): Promise<OpenSource> {
  const info = await Deno.stat(name).catch((cause) => {
    if (!(cause instanceof Deno.errors.NotFound)) throw cause;
    throw new Deno.errors.NotFound(`Cannot read ${name}: there is no such file`, { cause });
  });
  if (info.isDirectory) throw new Deno.errors.IsADirectory(`Cannot read ${name}: it is a folder`);
  const file = await Deno.open(name);
  const close = (): void => file[Symbol.dispose]();
  if (!info.isFile) {
    const chunks = signal ? file.readable.pipeThrough(new TransformStream(), { signal }) : file.readable;
    return { reader: ByteReader.fromChunks(chunks), name, close };
  }

  // A synchronous read leaves the bytes in this core's cache.
  const readAt = (into: Uint8Array, position: number): number => {
    file.seekSync(position, Deno.SeekMode.Start);
    return file.readSync(into) ?? 0;
  };
  return { reader: readWithPauses({ size: file.statSync().size, readAt }, signal), name, close };
}

/** The pauses let timers and signal handlers run. */
function readWithPauses({ size, readAt }: RandomAccess, signal?: AbortSignal): ByteReader {
  let lastPause = performance.now();
  return ByteReader.fromRandomAccess({
    size,
    async readAt(into, position) {
      if (performance.now() - lastPause > 50) {
        await new Promise((resume) => setTimeout(resume));
        lastPause = performance.now();
      }
      signal?.throwIfAborted();
      return readAt(into, position);
    },
  });
}

async function download(url: URL, userSignal?: AbortSignal): Promise<OpenSource> {
  // The rest of a URL may hold a password or a token.
  const name = url.host ? url.origin + url.pathname : `a ${url.protocol} URL`;
  const controller = new AbortController();
  const close = (): void => controller.abort();
  const signal = userSignal ? AbortSignal.any([controller.signal, userSignal]) : controller.signal;
  const { ok, status, body, headers } = await fetch(url, { signal }).catch((cause) => {
    if (!(cause instanceof TypeError)) throw cause;
    throw new TypeError(`Cannot read ${name}: the request failed. Check the address and the connection`, { cause });
  });
  if (!ok || !body) {
    await body?.cancel();
    const Type = status === 404 ? Deno.errors.NotFound : Error;
    throw new Type(`Cannot read ${name}: the server answered with status ${status}`);
  }
  const length = headers.has("content-encoding") ? null : headers.get("content-length");
  return { reader: ByteReader.fromChunks(body, Number(length ?? Infinity)), name, close };
}
