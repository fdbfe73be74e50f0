// The ways to run a program that Zig has built: on this machine, under qemu, and under Wine.
import { existsSync } from "node:fs";
import { hasCompiler, TARGETS } from "../../native/toolchain.ts";
import { PLATFORM } from "../../src/ffi/loader.ts";
import { run, succeeds } from "./peers.ts";

const ARM_LIBC = "/usr/aarch64-linux-gnu";
const compiles = await hasCompiler();
const crossCompiles = compiles && PLATFORM === "linux-x86_64";

/** `needs` and `present` are for `testWith`. */
function describeMachine(platform, emulator, needs, present) {
  return {
    target: TARGETS.find((target) => target.platform === platform),
    needs,
    present,
    run(program, args, options = {}) {
      const [command, ...rest] = [...emulator, program, ...args];
      return run(command, rest, { ...options, env: { WINEDEBUG: "-all" } });
    },
  };
}

export const NATIVE = describeMachine(PLATFORM, [], "Zig", compiles);

export const QEMU_ARM64 = describeMachine(
  "linux-aarch64",
  ["qemu-aarch64", "-L", ARM_LIBC],
  "Zig, qemu-user or the arm64 C library",
  crossCompiles && succeeds("qemu-aarch64", "--version") && existsSync(ARM_LIBC),
);

export const WINE = describeMachine(
  "windows-x86_64",
  ["wine"],
  "Zig or Wine",
  crossCompiles && succeeds("wine", "--version"),
);
