/**
 * Finds the system's MPI, and tells which of three binary interfaces it has. Open MPI's handles are the addresses of
 * symbols. MPICH's, and those of the standard ABI of MPI 5, are two different sets of integers.
 */
import { setting } from "../../ffi/loader.ts";

/** One type serves every kind of handle: an argument takes a whole register, and a 32-bit one is its low half. */
const HANDLE = "usize";

const FUNCTIONS = {
  MPI_Init_thread: { parameters: ["pointer", "pointer", "i32", "buffer"], result: "i32" },
  MPI_Finalize: { parameters: [], result: "i32" },
  MPI_Abort: { parameters: [HANDLE, "i32"], result: "i32" },
  MPI_Comm_rank: { parameters: [HANDLE, "buffer"], result: "i32" },
  MPI_Comm_size: { parameters: [HANDLE, "buffer"], result: "i32" },
  MPI_Get_processor_name: { parameters: ["buffer", "buffer"], result: "i32" },
  MPI_Isend: { parameters: ["buffer", "i32", HANDLE, "i32", "i32", HANDLE, "buffer"], result: "i32" },
  MPI_Irecv: { parameters: ["buffer", "i32", HANDLE, "i32", "i32", HANDLE, "buffer"], result: "i32" },
  MPI_Iprobe: { parameters: ["i32", "i32", HANDLE, "buffer", "buffer"], result: "i32" },
  MPI_Test: { parameters: ["buffer", "buffer", "buffer"], result: "i32" },
  MPI_Ibarrier: { parameters: [HANDLE, "buffer"], result: "i32" },
  MPI_Iallreduce: { parameters: ["buffer", "buffer", "i32", HANDLE, HANDLE, HANDLE, "buffer"], result: "i32" },
  MPI_Ialltoall: { parameters: ["buffer", "i32", HANDLE, "buffer", "i32", HANDLE, HANDLE, "buffer"], result: "i32" },
  MPI_Iallgatherv: {
    parameters: ["buffer", "i32", HANDLE, "buffer", "buffer", "buffer", HANDLE, HANDLE, "buffer"],
    result: "i32",
  },
} as const;

/** Symbols that only some systems have. The C library's are found through MPI's library, which links it. */
const OPTIONAL_SYMBOLS = {
  MPI_Abi_get_version: { parameters: ["buffer", "buffer"], result: "i32", optional: true },
  // MPICH's mpi.h names this function, so every library with that interface exports it.
  MPIR_Dup_fn: { type: "pointer", optional: true },
  ompi_mpi_comm_world: { type: "pointer", optional: true },
  ompi_mpi_byte: { type: "pointer", optional: true },
  ompi_mpi_double: { type: "pointer", optional: true },
  ompi_mpi_op_sum: { type: "pointer", optional: true },
  orte_execute_quiet: { type: "pointer", optional: true },
  sched_getaffinity: { parameters: ["i32", "usize", "buffer"], result: "i32", optional: true },
} as const;

type Calls = Deno.DynamicLibrary<typeof FUNCTIONS & typeof OPTIONAL_SYMBOLS>["symbols"];

/** The values that differ between the interfaces. */
interface Constants {
  /** MPI_COMM_WORLD */
  world: bigint;
  /** MPI_BYTE */
  byte: bigint;
  /** MPI_DOUBLE */
  double: bigint;
  /** MPI_SUM */
  sum: bigint;
  /** MPI_ANY_SOURCE */
  anySource: number;
  /** MPI_THREAD_FUNNELED */
  threadFunneled: number;
}

/** A loaded MPI library, with the values of its constants. */
export interface Library extends Constants {
  path: string;
  calls: Calls;
}

const MPICH: Constants = {
  world: 0x44000000n,
  byte: 0x4c00010dn,
  double: 0x4c00080bn,
  sum: 0x58000003n,
  anySource: -2,
  threadFunneled: 1,
};
const STANDARD_ABI: Constants = {
  world: 0x101n,
  byte: 0x247n,
  double: 0x214n,
  sum: 0x21n,
  anySource: -1,
  threadFunneled: 1024,
};

/** The loader's own search path, and then the folders of Homebrew, which are not on it. */
const MAC_FOLDERS = ["", "/opt/homebrew/lib/", "/usr/local/lib/"];
const listMacPaths = (name: string): string[] => MAC_FOLDERS.map((folder) => folder + name);
const OPEN_MPI_NAMES = Deno.build.os === "darwin" ? listMacPaths("libmpi.40.dylib") : ["libmpi.so.40"];
const MPICH_NAMES = Deno.build.os === "darwin" ? listMacPaths("libmpi.12.dylib") : ["libmpi.so.12", "libmpich.so.12"];
const STANDARD_NAMES = Deno.build.os === "darwin" ? listMacPaths("libmpi_abi.1.dylib") : ["libmpi_abi.so.1"];

/** The number of ranks that a launcher says it has started, or `undefined` without a launcher. */
export function launchedRanks(): number | undefined {
  const size = setting("OMPI_COMM_WORLD_SIZE") ?? setting("PMI_SIZE") ?? setting("SLURM_STEP_NUM_TASKS");
  return size === undefined ? undefined : Number(size);
}

/** Loads the file that `SPAMM_MPI_LIBRARY` names, or else the MPI that fits the launcher. */
export function loadMpi(): Library {
  if (Deno.permissions.requestSync({ name: "ffi" }).state !== "granted") {
    throw new Deno.errors.NotCapable("MPI is a native library: run Deno again with --allow-ffi");
  }
  // Without the launcher's variables, a library that does not fit it would run each rank as a job of its own.
  if (Deno.permissions.requestSync({ name: "env" }).state !== "granted") {
    throw new Deno.errors.NotCapable("MPI reads its launcher's environment variables: run Deno again with --allow-env");
  }
  const chosen = setting("SPAMM_MPI_LIBRARY");
  // MPICH's launcher sets PMI_SIZE.
  const usual = setting("PMI_SIZE") ? [...MPICH_NAMES, ...OPEN_MPI_NAMES] : [...OPEN_MPI_NAMES, ...MPICH_NAMES];
  const paths = chosen ? [chosen] : [...usual, ...STANDARD_NAMES];
  const failures: unknown[] = [];
  for (const path of paths) {
    let calls: Calls;
    try {
      calls = Deno.dlopen(path, { ...FUNCTIONS, ...OPTIONAL_SYMBOLS }).symbols;
    } catch (error) {
      failures.push(error);
      continue;
    }
    return { path, calls, ...findConstants(path, calls) };
  }
  throw new Deno.errors.NotFound(
    `Cannot load MPI from ${paths.join(" or ")}. Install Open MPI or MPICH (apt install openmpi-bin, dnf install ` +
      "openmpi, brew install open-mpi), load your cluster's MPI module, or set SPAMM_MPI_LIBRARY to the library's path",
    { cause: new AggregateError(failures) },
  );
}

/** Throws for an unknown interface, since a call with another's handles would crash. */
function findConstants(path: string, calls: Calls): Constants {
  // This may be called before MPI starts. A library that has it, but not the standard ABI, answers −1.
  const major = Int32Array.of(-1);
  calls.MPI_Abi_get_version?.(major, new Int32Array(1));
  if (major[0] === 1) return STANDARD_ABI;

  // Libraries from drafts of the standard ABI do not report a version, and have other constants.
  const isOtherStandard = major[0] >= 0 || /mpi_abi[^/]*$/.test(path);
  if (!isOtherStandard && calls.ompi_mpi_comm_world) {
    const address = Deno.UnsafePointer.value;
    return {
      world: address(calls.ompi_mpi_comm_world),
      byte: address(calls.ompi_mpi_byte),
      double: address(calls.ompi_mpi_double),
      sum: address(calls.ompi_mpi_op_sum),
      anySource: -1,
      threadFunneled: 1,
    };
  }
  if (!isOtherStandard && calls.MPIR_Dup_fn) return MPICH;
  throw new Deno.errors.NotSupported(
    `Cannot use ${path}: its binary interface is not Open MPI's, MPICH's, or version 1 of MPI's standard ABI. ` +
      "Set SPAMM_MPI_LIBRARY to a library that has one of these",
  );
}
