/**
 * Runs the native code under Clang's sanitizers, on Linux.
 *
 *     deno task sanitize [TEST FILE...]
 *
 * The thread pool runs under ThreadSanitizer, driven by `pool.c`. The library is built with AddressSanitizer and
 * UBSan, and ordinary tests run on it, so a routine is covered as soon as one of those tests calls it.
 */
import { join } from "node:path";
import { PLATFORM } from "../../src/ffi/loader.ts";
import { LIBRARIES, type Library } from "../libraries.ts";
import { C_FLAGS, compileAll, TARGETS, type Unit } from "../toolchain.ts";

/** Zig carries no AddressSanitizer, and the routines need builtins that came with Clang 18. */
const CLANG = Deno.env.get("CLANG") ?? "clang-19";
const NATIVE = join(import.meta.dirname!, "..");
const OUTPUT = join(NATIVE, "out", "sanitized");

const DEFAULT_TESTS = [
  "matrix",
  "tree_operations",
  "multiply",
  "pattern",
  "mixed_precision",
  "bound",
  "async",
  "solvers_density",
].map((name) => `tests/${name}_test.ts`);

const DEBUG_FLAGS = ["-O1", "-gline-tables-only", "-fno-omit-frame-pointer"];
const ADDRESS_FLAGS = [
  "-fsanitize=address,undefined",
  // Deno passes an empty array as a null pointer. Clang defines adding zero to one, but this check reports it.
  "-fno-sanitize=pointer-overflow",
  "-fno-sanitize-recover=all",
];

/** Runs Clang in `native`, and gives what it printed. */
async function clang(args: string[]): Promise<string> {
  const { success, stdout } = await new Deno.Command(CLANG, { args, cwd: NATIVE, stderr: "inherit" }).output();
  if (!success) throw new Error(`${CLANG} ${args.join(" ")} failed`);
  return new TextDecoder().decode(stdout).trim();
}

async function passes(program: string, args: string[], env: Record<string, string>): Promise<boolean> {
  const { success } = await new Deno.Command(program, { args, env, cwd: join(NATIVE, "..") }).spawn().status;
  return success;
}

async function checkPool(): Promise<boolean> {
  console.log("The thread pool, under ThreadSanitizer");
  const program = join(OUTPUT, "pool");
  await clang([...C_FLAGS, ...DEBUG_FLAGS, "-fsanitize=thread", "pool.c", "check/pool.c", "-o", program]);
  return passes(program, [], { TSAN_OPTIONS: "halt_on_error=1" });
}

async function compileSanitized({ source, features = [], flags = [] }: Unit, object: string): Promise<void> {
  // Clang takes arm64 features in another form, and NEON is on without a flag.
  const cpu = Deno.build.arch === "x86_64" ? features.map((feature) => `-m${feature}`) : [];
  const sanitizers = source.endsWith(".c") ? [...C_FLAGS, ...DEBUG_FLAGS, ...ADDRESS_FLAGS] : [];
  await clang(["-c", source, ...sanitizers, ...cpu, ...flags, "-o", object]);
}

async function buildSanitized(library: Library): Promise<string> {
  const target = TARGETS.find(({ platform }) => platform === PLATFORM)!;
  const folder = join(OUTPUT, library.name);
  await Deno.mkdir(folder, { recursive: true });
  const objects = await compileAll(library.units(target), folder, compileSanitized);
  const path = `${folder}.so`;
  await clang(["-shared", ...ADDRESS_FLAGS, "-shared-libsan", "-Wl,-z,nodelete", ...objects, "-o", path]);
  return path;
}

async function checkRoutines(tests: string[]): Promise<boolean> {
  console.log("The routines, under AddressSanitizer and UBSan");
  const library = await buildSanitized(LIBRARIES.find(({ name }) => name === "spamm")!);
  return passes(Deno.execPath(), ["run", "-A", "tests/run.ts", ...tests], {
    SPAMM_LIBRARY: library,
    // Loaded first, the runtime replaces Deno's malloc, and so knows the bounds of each ArrayBuffer.
    LD_PRELOAD: await clang([`-print-file-name=libclang_rt.asan-${Deno.build.arch}.so`]),
    // Deno frees little at its exit, and tests ask for more memory than there is.
    ASAN_OPTIONS: "detect_leaks=0:allocator_may_return_null=1",
    UBSAN_OPTIONS: "print_stacktrace=1",
  });
}

if (Deno.build.os !== "linux" || !await clang(["--version"]).catch(() => "")) {
  console.error(`The sanitizers need Linux and ${CLANG}: apt install clang-19 libclang-rt-19-dev, or set CLANG`);
  Deno.exit(1);
}
await Deno.mkdir(OUTPUT, { recursive: true });
const results = [await checkPool(), await checkRoutines(Deno.args.length > 0 ? Deno.args : DEFAULT_TESTS)];
Deno.exit(results.every(Boolean) ? 0 : 1);
