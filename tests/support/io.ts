// Files made in memory, and what reading them must give.
import { assertEquals, assertRejects } from "@std/assert";
import { readMatrix } from "../../mod.ts";
import { encodeNpyHeader } from "../../src/io/formats/npy.ts";
import { zip } from "../../src/io/formats/npz/zip.ts";
import { PYTHON, run } from "./peers.ts";

export const ROWS = [[1.5, 0, -2.25], [0.125, 4, 1250.5]];

export function encode(content) {
  return typeof content === "string" ? new TextEncoder().encode(content) : content;
}

export function joined(...parts) {
  return new Uint8Array(parts.flatMap((part) => [...new Uint8Array(part.buffer, part.byteOffset, part.byteLength)]));
}

export function utf16(text, littleEndian) {
  const view = new DataView(new ArrayBuffer(2 * text.length));
  for (let at = 0; at < text.length; at++) view.setUint16(2 * at, text.charCodeAt(at), littleEndian);
  return new Uint8Array(view.buffer);
}

export function npy(descr, shape, data = new Uint8Array(0)) {
  return joined(encodeNpyHeader(descr, shape), data);
}

export async function npz(arrays) {
  const members = Object.entries(arrays).map(([name, bytes]) => [`${name}.npy`, [bytes]]);
  return joined(...await Array.fromAsync(zip(Object.fromEntries(members))));
}

export async function assertReads(content, rows, options) {
  assertEquals((await readMatrix(encode(content), options)).toRows(), rows, Deno.inspect(content).slice(0, 200));
}

export function assertRefuses(content, Type, part, options) {
  return assertRejects(() => readMatrix(encode(content), options), Type, part, Deno.inspect(content).slice(0, 200));
}

/** Runs a script in a folder, with NumPy and SciPy at hand. */
export async function python(folder, script) {
  const imports = "import glob, gzip, zipfile, numpy as np, scipy.io, scipy.sparse as sparse\n";
  const { code, stderr } = await run(PYTHON, ["-c", imports + script], { cwd: folder });
  assertEquals(code, 0, stderr);
}
