/** The pinned cross-compiler, and the platforms that it builds for. */

export const ZIG_VERSION = "0.15.2";

/** A platform to build for. */
export interface Target {
  /** `Deno.build.os` and `Deno.build.arch`. */
  platform: string;
  arch: string;
  triple: string;
  /** That of a shared library. */
  extension: string;
}

/** One compilation of one source file. */
export interface Unit {
  /** A path from `native`, or an absolute one. */
  source: string;
  /** What it may use beyond the architecture's baseline, by LLVM's names. */
  features?: string[];
  flags?: string[];
}

/** Every platform that has a prebuilt library. */
export const TARGETS: Target[] = [
  { platform: "linux-x86_64", arch: "x86_64", triple: "x86_64-linux-gnu.2.17", extension: "so" },
  { platform: "linux-aarch64", arch: "aarch64", triple: "aarch64-linux-gnu.2.17", extension: "so" },
  { platform: "darwin-x86_64", arch: "x86_64", triple: "x86_64-macos.11.0", extension: "dylib" },
  { platform: "darwin-aarch64", arch: "aarch64", triple: "aarch64-macos.11.0", extension: "dylib" },
  { platform: "windows-x86_64", arch: "x86_64", triple: "x86_64-windows-gnu", extension: "dll" },
];

const PYTHON = Deno.env.get("PYTHON") ?? (Deno.build.os === "windows" ? "python" : "python3");

/** The flags of every compilation. */
export const C_FLAGS: string[] = [
  ...["-std=gnu11", "-O2", "-Wall", "-Wextra", "-Werror", "-Wno-psabi"],
  // Contraction is off so that norms, and with them the choice of products, are the same on every processor.
  "-ffp-contract=off",
  ...["-fno-math-errno", "-fno-strict-aliasing", "-fvisibility=hidden", "-fPIC", "-g0"],
];

function zig(args: string[]): Promise<Deno.CommandOutput> {
  const command = new Deno.Command(PYTHON, {
    args: ["-m", "ziglang", ...args],
    cwd: import.meta.dirname,
    env: { SOURCE_DATE_EPOCH: "0" },
  });
  return command.output();
}

/** Whether the pinned compiler is installed. */
export async function hasCompiler(): Promise<boolean> {
  try {
    return new TextDecoder().decode((await zig(["version"])).stdout).trim() === ZIG_VERSION;
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return false;
    throw error;
  }
}

/** Runs the C compiler in `native`, with the project's flags. */
export async function cc(target: Target, args: string[]): Promise<void> {
  const { success, stderr } = await zig(["cc", "-target", target.triple, ...C_FLAGS, ...args]);
  if (!success) throw new Error(`Cannot build for ${target.platform}:\n${new TextDecoder().decode(stderr)}`);
}

/** Compiles one unit with the pinned compiler, into the file `object`. */
export function compileUnit(target: Target, { source, features, flags = [] }: Unit, object: string): Promise<void> {
  // On macOS the x86-64 baseline is the Core 2, and code for newer processors should not be tuned for that.
  const model = features && target.arch === "x86_64" ? "x86_64" : "baseline";
  const cpu = [model, ...features ?? []].join("+");
  return cc(target, ["-c", source, `-mcpu=${cpu}`, ...flags, "-o", object]);
}

/**
 * Compiles units into `folder`, as many at a time as there are cores.
 *
 * @returns The paths of the object files, in the order of the units.
 */
export async function compileAll(
  units: Unit[],
  folder: string,
  compile: (unit: Unit, object: string) => Promise<void>,
): Promise<string[]> {
  const objects = units.map((_, index) => `${folder}/${index}.o`);
  const queue = units.entries();
  async function drainQueue(): Promise<void> {
    for (const [index, unit] of queue) await compile(unit, objects[index]);
  }
  await Promise.all(Array.from({ length: navigator.hardwareConcurrency }, drainQueue));
  return objects;
}
