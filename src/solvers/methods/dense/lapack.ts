/** The system's LAPACK, called off the main thread. */
import { readVariable } from "../../../ffi/libc.ts";
import { setting } from "../../../ffi/loader.ts";

/** The libraries that are tried, in this order. The last may be the reference implementation. */
const LIBRARIES: Partial<Record<typeof Deno.build.os, string[]>> = {
  linux: ["libmkl_rt.so.2", "libmkl_rt.so", "libopenblas.so.0", "libflexiblas.so.3", "liblapack.so.3"],
  darwin: [
    "/System/Library/Frameworks/Accelerate.framework/Accelerate",
    "/opt/homebrew/opt/openblas/lib/libopenblas.dylib",
    "libopenblas.dylib",
  ],
  windows: ["mkl_rt.2.dll", "libopenblas.dll"],
};

/** How builds name a routine: plainly, as SciPy and NumPy bundle it, and with 64-bit integers. */
const NAMINGS = [["", ""], ["scipy_", ""], ["scipy_", "64_"], ["", "64_"]];

/** The functions that get and set the number of threads. Only a tuned library has them. */
const THREAD_CONTROLS = [
  ["flexiblas_get_num_threads", "flexiblas_set_num_threads"],
  ["MKL_Get_Max_Threads", "MKL_Set_Num_Threads"],
  ["openblas_get_num_threads", "openblas_set_num_threads"],
];

/** A letter for an option, an integer, or an array. Fortran takes each by reference. */
export type Argument = string | number | ArrayBufferView<ArrayBuffer>;

/** One library. Its threads are set for the whole process, so its calls take turns. */
class Lapack {
  /** Whether it is known to be more than the reference implementation, which is slower than any iteration. */
  readonly isTuned: boolean;
  readonly #threads: { get: () => number; set: (threads: number) => void } | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(readonly path: string, readonly naming: string[]) {
    const [get, set] = THREAD_CONTROLS.map((names) => names.map((name) => this.#find(name)))
      .find((addresses) => addresses.every(Boolean)) ?? [];
    this.#threads = get && set
      ? {
        get: () => new Deno.UnsafeFnPointer(get, { parameters: [], result: "i32" }).call(),
        set: (threads) => new Deno.UnsafeFnPointer(set, { parameters: ["i32"], result: "void" }).call(threads),
      }
      : undefined;
    this.isTuned = path.includes("Accelerate") || (this.#threads !== undefined && !this.#hasReferenceBackend());
  }

  /** Runs a routine. After an abort it rejects at once, though the routine runs to its end. */
  call(routine: string, args: Argument[], threads: number, signal: AbortSignal | undefined): Promise<void> {
    // In little-endian order, a 64-bit integer also serves a library with 32-bit ones.
    const buffers = args.map((arg) => {
      if (typeof arg === "string") return new TextEncoder().encode(arg);
      return typeof arg === "number" ? BigInt64Array.of(BigInt(arg)) : arg;
    });
    // Fortran passes the length of each string after all arguments.
    const lengths = args.filter((arg) => typeof arg === "string").map(() => 1n);
    const parameters = [...buffers.map(() => "buffer" as const), ...lengths.map(() => "usize" as const)];
    const definition = { parameters, result: "void", nonblocking: true } as const;
    const pointer = new Deno.UnsafeFnPointer(this.#find(`${routine}_`)!, definition);
    const done = this.#queue.then(async () => {
      signal?.throwIfAborted();
      const before = this.#threads?.get() ?? 1;
      this.#threads?.set(threads);
      await pointer.call(...buffers, ...lengths);
      this.#threads?.set(before);
    });
    this.#queue = done.catch(() => {});
    return new Promise((resolve, reject) => {
      const abort = (): void => reject(signal!.reason);
      signal?.addEventListener("abort", abort);
      done.then(resolve, reject).finally(() => signal?.removeEventListener("abort", abort));
    });
  }

  #find(name: string): Deno.PointerObject<never> | null {
    return findSymbol(this.path, this.naming[0] + name + this.naming[1]);
  }

  #hasReferenceBackend(): boolean {
    const address = this.#find("flexiblas_current_backend");
    if (!address) return false;
    const name = new Uint8Array(256);
    new Deno.UnsafeFnPointer(address, { parameters: ["buffer", "usize"], result: "i32" }).call(name, 255n);
    return /netlib|fallback/i.test(new TextDecoder().decode(name));
  }
}

const addresses = new Map<string, Deno.PointerValue>();

/** The library stays open. */
function findSymbol(path: string, name: string): Deno.PointerObject<never> | null {
  const key = `${name} in ${path}`;
  try {
    if (!addresses.has(key)) addresses.set(key, Deno.dlopen(path, { it: { name, type: "pointer" } }).symbols.it);
  } catch {
    addresses.set(key, null);
  }
  return addresses.get(key) as Deno.PointerObject<never> | null;
}

const opened = new Map<string, Lapack | undefined>();

function open(path: string): Lapack | undefined {
  if (!opened.has(path)) {
    const naming = NAMINGS.find(([prefix, suffix]) => findSymbol(path, `${prefix}dstedc_${suffix}`));
    opened.set(path, naming && new Lapack(path, naming));
  }
  return opened.get(path);
}

/** The library that `SPAMM_LAPACK` names, or else the first that is installed. */
export function findLapack(): Lapack | undefined {
  const path = setting("SPAMM_LAPACK") ?? readVariable("SPAMM_LAPACK");
  if (path === "none") return undefined;
  if (path === "") return (LIBRARIES[Deno.build.os] ?? []).values().map(open).find(Boolean);
  const lapack = open(path);
  if (lapack) return lapack;
  throw new RangeError(`SPAMM_LAPACK is ${path}, which is no library with LAPACK's dstedc. Give its path, or "none"`);
}
