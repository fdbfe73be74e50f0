/** The pinned cross-compiler, and the platforms that it builds for. */

export const ZIG_VERSION = "0.15.2";

export interface Target {
  /** `Deno.build.os` and `Deno.build.arch`. */
  platform: string;
  triple: string;
  extension: string;
}

export const TARGETS: Target[] = [
  { platform: "linux-x86_64", triple: "x86_64-linux-gnu.2.17", extension: "so" },
  { platform: "linux-aarch64", triple: "aarch64-linux-gnu.2.17", extension: "so" },
  { platform: "darwin-x86_64", triple: "x86_64-macos.11.0", extension: "dylib" },
  { platform: "darwin-aarch64", triple: "aarch64-macos.11.0", extension: "dylib" },
  { platform: "windows-x86_64", triple: "x86_64-windows-gnu", extension: "dll" },
];

const PYTHON = Deno.env.get("PYTHON") ?? (Deno.build.os === "windows" ? "python" : "python3");

// Contraction is off so that norms, and with them the choice of products, are the same on every processor.
const C_FLAGS = ["-std=gnu11", "-O2", "-Wall", "-Wextra", "-Werror", "-Wno-psabi", "-ffp-contract=off"];
const CODE_FLAGS = ["-fno-math-errno", "-fno-strict-aliasing", "-fvisibility=hidden", "-fPIC", "-g0"];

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
  const { success, stderr } = await zig(["cc", "-target", target.triple, ...C_FLAGS, ...CODE_FLAGS, ...args]);
  if (!success) throw new Error(`Cannot build for ${target.platform}:\n${new TextDecoder().decode(stderr)}`);
}
