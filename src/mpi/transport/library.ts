/** Finds the system's MPI. Open MPI's handles are the addresses of symbols, and MPICH's are small integers. */
import { setting } from "../../ffi/loader.ts";

/** One type serves both kinds of handle: an argument takes a whole register, and a 32-bit one is its low half. */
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
  ompi_mpi_comm_world: { type: "pointer", optional: true },
  ompi_mpi_byte: { type: "pointer", optional: true },
  ompi_mpi_double: { type: "pointer", optional: true },
  ompi_mpi_op_sum: { type: "pointer", optional: true },
  orte_execute_quiet: { type: "pointer", optional: true },
  sched_getaffinity: { parameters: ["i32", "usize", "buffer"], result: "i32", optional: true },
} as const;

/** A loaded MPI library, with the values of its constants. */
export interface Library {
  path: string;
  calls: Deno.DynamicLibrary<typeof FUNCTIONS & typeof OPTIONAL_SYMBOLS>["symbols"];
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
}

const MPICH_HANDLES = { world: 0x44000000n, byte: 0x4c00010dn, double: 0x4c00080bn, sum: 0x58000003n, anySource: -2 };

/** The loader's own search path, and then the folders of Homebrew, which are not on it. */
const MAC_FOLDERS = ["", "/opt/homebrew/lib/", "/usr/local/lib/"];
const listMacPaths = (name: string): string[] => MAC_FOLDERS.map((folder) => folder + name);
const OPEN_MPI_NAMES = Deno.build.os === "darwin" ? listMacPaths("libmpi.40.dylib") : ["libmpi.so.40"];
const MPICH_NAMES = Deno.build.os === "darwin" ? listMacPaths("libmpi.12.dylib") : ["libmpi.so.12", "libmpich.so.12"];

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
  const paths = chosen ? [chosen] : usual;
  const failures: unknown[] = [];
  for (const path of paths) {
    try {
      return open(path);
    } catch (error) {
      failures.push(error);
    }
  }
  throw new Deno.errors.NotFound(
    `Cannot load MPI from ${paths.join(" or ")}. Install Open MPI or MPICH (apt install openmpi-bin, dnf install ` +
      "openmpi, brew install open-mpi), load your cluster's MPI module, or set SPAMM_MPI_LIBRARY to the library's path",
    { cause: new AggregateError(failures) },
  );
}

function open(path: string): Library {
  const calls = Deno.dlopen(path, { ...FUNCTIONS, ...OPTIONAL_SYMBOLS }).symbols;
  const address = Deno.UnsafePointer.value;
  if (!calls.ompi_mpi_comm_world) return { path, calls, ...MPICH_HANDLES };
  return {
    path,
    calls,
    world: address(calls.ompi_mpi_comm_world),
    byte: address(calls.ompi_mpi_byte),
    double: address(calls.ompi_mpi_double),
    sum: address(calls.ompi_mpi_op_sum),
    anySource: -1,
  };
}
