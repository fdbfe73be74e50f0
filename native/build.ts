/**
 * Builds the native libraries into `prebuilt`, as TypeScript modules that JSR can carry. First it writes `interface.h`.
 *
 *     deno task build [--check] [FILTER...]
 *
 * A filter is part of a module's name, such as `spamm-linux-x86_64`. `--check` writes nothing, and fails if a
 * committed library is not, byte for byte, what its source gives. The plain libraries stay in `native/out`.
 */
import { createHash } from "node:crypto";
import { brotliCompressSync } from "node:zlib";
import { type Prebuilt, unpack } from "../src/ffi/prebuilt.ts";
import { formatHeader } from "./header.ts";
import { LIBRARIES, type Library } from "./libraries.ts";
import { cc, compileAll, compileUnit, hasCompiler, type Target, ZIG_VERSION } from "./toolchain.ts";

const here = import.meta.dirname!;

function sha256(...parts: Uint8Array[]): string {
  return parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest("hex");
}

async function build(library: Library, target: Target): Promise<{ bytes: Uint8Array; soname: string }> {
  const folder = `out/${target.platform}/${library.name}`;
  await Deno.mkdir(`${here}/${folder}`, { recursive: true });
  const objects = await compileAll(library.units(target), folder, (unit, object) => compileUnit(target, unit, object));

  // A name that follows the content lets a Worker find the copy that its process has loaded, and no other.
  const version = sha256(...objects.map((path) => Deno.readFileSync(`${here}/${path}`))).slice(0, 16);
  const soname = `lib${library.name}-${version}.${target.extension}`;
  const linkFlags = {
    so: ["-Wl,-z,nodelete", `-Wl,-soname,${soname}`, "-lpthread"],
    dylib: [`-Wl,-install_name,${soname}`],
    dll: [],
  }[target.extension]!;
  const output = `${folder}.${target.extension}`;
  await cc(target, ["-shared", "-s", ...objects, ...linkFlags, "-o", output]);
  return { bytes: await Deno.readFile(`${here}/${output}`), soname };
}

/** Another version of Brotli may choose other bytes, so a module that holds this library keeps its own. */
async function compress(bytes: Uint8Array, file: string): Promise<string> {
  const old: Prebuilt | undefined = await import(`./${file}`).catch(() => undefined);
  return old && sha256(unpack(old)) === sha256(bytes) ? old.base64 : brotliCompressSync(bytes).toString("base64");
}

function formatModule(bytes: Uint8Array, soname: string, base64: string): string {
  return `// Made by \`deno task build\` with Zig ${ZIG_VERSION}. Do not edit.
export const soname: string = "${soname}";
export const sha256: string = "${sha256(bytes)}";
export const base64: string = "${base64}";
`;
}

/** Writes a generated file, or with `--check` only compares it. */
async function update(file: string, text: string): Promise<void> {
  const path = `${here}/${file}`;
  if (text === await Deno.readTextFile(path).catch(() => "")) {
    console.log(`${file}: matches its source`);
  } else if (Deno.args.includes("--check")) {
    console.error(`${file}: does not match its source; run \`deno task build\``);
    Deno.exitCode = 1;
  } else {
    await Deno.writeTextFile(path, text);
    console.log(`${file}: rebuilt`);
  }
}

if (!await hasCompiler()) {
  console.error(`The build needs Zig ${ZIG_VERSION}: python3 -m pip install ziglang==${ZIG_VERSION}`);
  Deno.exit(1);
}
await update("interface.h", formatHeader());
const filters = Deno.args.filter((arg) => arg !== "--check");
for (const library of LIBRARIES) {
  for (const target of library.targets) {
    const name = `${library.name}-${target.platform}`;
    if (filters.length > 0 && !filters.some((filter) => name.includes(filter))) continue;
    const { bytes, soname } = await build(library, target);
    const file = `prebuilt/${name}.ts`;
    await update(file, formatModule(bytes, soname, await compress(bytes, file)));
  }
}
