/**
 * What Deno does not offer, or only under further permissions, taken from the C library of Linux or macOS. On Windows,
 * and without `--allow-ffi`, each function finds nothing or does nothing.
 */

const FUNCTIONS = {
  open: { parameters: ["buffer", "i32", "u32"], result: "i32" },
  read: { parameters: ["i32", "buffer", "usize"], result: "isize" },
  write: { parameters: ["i32", "buffer", "usize"], result: "isize" },
  close: { parameters: ["i32"], result: "i32" },
  linkat: { parameters: ["i32", "buffer", "i32", "buffer", "i32"], result: "i32" },
  getenv: { parameters: ["buffer"], result: "pointer" },
  geteuid: { parameters: [], result: "u32" },
  getrlimit: { parameters: ["i32", "buffer"], result: "i32" },
  sigaction: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
  signal: { parameters: ["i32", "usize"], result: "usize" },
  syscall: { parameters: ["isize", "buffer", "u32"], result: "i32", optional: true },
} as const;

type Libc = Deno.DynamicLibrary<typeof FUNCTIONS>["symbols"];

const IS_LINUX = Deno.build.os === "linux";
const IS_X86 = Deno.build.arch === "x86_64";

/** The numbers of the signals that end a process, and that users and schedulers send. */
export const SIGNALS = { SIGHUP: 1, SIGINT: 2, SIGQUIT: 3, SIGTERM: 15, SIGXCPU: 24, SIGUSR2: IS_LINUX ? 12 : 31 };
const SIGXFSZ = 25;
const SIG_DFL = 0n;
const SIG_IGN = 1n;

/** The resources of `getrlimit`, by their options of `ulimit`. */
const RESOURCES = { "-f": 1, "-d": 2, "-v": IS_LINUX ? 9 : 5 };

/** These are Linux's values. */
const O_WRONLY = 1;
const O_CLOEXEC = 0o2000000;
const O_TMPFILE = IS_X86 ? 0o20200000 : 0o20040000;
const AT_FDCWD = -100;
const AT_SYMLINK_FOLLOW = 0x400;
const MFD_CLOEXEC = 1;
const SYS_MEMFD_CREATE = IS_X86 ? 319n : 279n;

let loaded: Libc | undefined;

function loadLibc(): Libc | undefined {
  if (loaded || !(IS_LINUX || Deno.build.os === "darwin")) return loaded;
  if (Deno.permissions.querySync({ name: "ffi" }).state !== "granted") return undefined;
  try {
    loaded = Deno.dlopen(IS_LINUX ? "libc.so.6" : "/usr/lib/libSystem.B.dylib", FUNCTIONS).symbols;
  } catch {
    // Every caller has a way to go on without it.
  }
  return loaded;
}

function encodeString(text: string): Uint8Array<ArrayBuffer> {
  return new TextEncoder().encode(`${text}\0`);
}

/** Reads one of Linux's small files under /proc or /sys. It gives "" if there is none. */
export function readSystemFile(path: string): string {
  const libc = IS_LINUX ? loadLibc() : undefined;
  const descriptor = libc?.open(encodeString(path), O_CLOEXEC, 0) ?? -1;
  if (!libc || descriptor < 0) return "";
  const bytes = new Uint8Array(1 << 14);
  const length = Number(libc.read(descriptor, bytes, BigInt(bytes.length)));
  libc.close(descriptor);
  return new TextDecoder().decode(bytes.subarray(0, Math.max(length, 0)));
}

/** Reads an environment variable. It gives "" if that is not set. */
export function readVariable(name: string): string {
  const value = loadLibc()?.getenv(encodeString(name));
  return value ? Deno.UnsafePointerView.getCString(value) : "";
}

/** A limit that `ulimit` has set, in bytes, or `Infinity`. */
export function readResourceLimit(option: keyof typeof RESOURCES): number {
  const limits = new BigUint64Array(2);
  if (loadLibc()?.getrlimit(RESOURCES[option], limits) !== 0) return Infinity;
  return limits[0] > Number.MAX_SAFE_INTEGER ? Infinity : Number(limits[0]);
}

export function findUserId(): number | undefined {
  return loadLibc()?.geteuid();
}

function findSignalHandler(signal: number): bigint | undefined {
  // The handler is the first field of a struct sigaction.
  const action = new BigUint64Array(32);
  return loadLibc()?.sigaction(signal, null, action) === 0 ? action[0] : undefined;
}

/** Whether this process ignores a signal, as it does SIGHUP under `nohup`. */
export function isSignalIgnored(signal: number): boolean {
  return findSignalHandler(signal) === SIG_IGN;
}

export function ignoreSignal(signal: number): void {
  loadLibc()?.signal(signal, SIG_IGN);
}

/** A write past `ulimit -f` kills the process. From this call on, it fails with an error instead. */
export function surviveFileSizeLimit(): void {
  if (readResourceLimit("-f") < Infinity && findSignalHandler(SIGXFSZ) === SIG_DFL) ignoreSignal(SIGXFSZ);
}

/** Puts bytes into a file that needs no disk, and gives its path, if Linux allows that. */
export function createMemoryFile(bytes: Uint8Array<ArrayBuffer>): string | undefined {
  const libc = IS_LINUX ? loadLibc() : undefined;
  // It is never closed: the loader knows libraries by path, and would mistake the next file with this number.
  const descriptor = libc?.syscall?.(SYS_MEMFD_CREATE, encodeString("spamm"), MFD_CLOEXEC) ?? -1;
  const size = BigInt(bytes.length);
  return descriptor >= 0 && libc?.write(descriptor, bytes, size) === size ? `/proc/self/fd/${descriptor}` : undefined;
}

/** A file with no name, which vanishes with its process unless it has been given one. */
export interface UnnamedFile extends Disposable {
  file: Deno.FsFile;
  link(path: string): void;
}

/** Creates such a file in a folder. Only Linux has them, not on NFS, and Deno opens them only under `--allow-all`. */
export function createUnnamedFile(folder: string, mode = 0o666): UnnamedFile | undefined {
  const libc = IS_LINUX ? loadLibc() : undefined;
  // Deno would prompt for these, with a path that means nothing to the user.
  const mayOpen = (["read", "write"] as const).every((name) =>
    Deno.permissions.querySync({ name }).state === "granted"
  );
  if (!libc || !mayOpen || folder.includes("\0")) return undefined;
  const descriptor = libc.open(encodeString(folder), O_TMPFILE | O_WRONLY | O_CLOEXEC, mode);
  if (descriptor < 0) return undefined;
  const source = `/proc/self/fd/${descriptor}`;
  let file: Deno.FsFile;
  try {
    file = Deno.openSync(source, { write: true });
  } catch {
    libc.close(descriptor);
    return undefined;
  }
  return {
    file,
    link(path): void {
      const status = libc.linkat(AT_FDCWD, encodeString(source), AT_FDCWD, encodeString(path), AT_SYMLINK_FOLLOW);
      if (status !== 0) throw new Error("its folder is gone, or has no room for another name");
    },
    [Symbol.dispose](): void {
      file.close();
      libc.close(descriptor);
    },
  };
}
