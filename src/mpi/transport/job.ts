/** Starts and finishes MPI, and checks that all ranks make the same collective calls. */
import { shareCores } from "../../ffi/threads.ts";
import { abortJob } from "./abort.ts";
import { launchedRanks, type Library, loadMpi } from "./library.ts";
import { World } from "./world.ts";

/** One process of an MPI job. */
export interface Rank {
  /** This process's number, from 0. */
  readonly rank: number;
  /** The number of processes. */
  readonly size: number;
  /** The default number of threads. Unless a variable sets it, ranks that run on the same cores share them. */
  readonly threads: number;
}

/** The bytes for a processor's name, and for a mask of cores. */
const NAME_BYTES = 1024;
const AFFINITY_BYTES = 1024;

let running: Job | undefined;
let started = false;

/** This rank's state while MPI is running. */
export class Job {
  /** The default number of threads of a product on this rank. */
  readonly threads: number;
  /** The asynchronous collective call that is running, if there is one. */
  #pendingCall: string | undefined;
  /** An operation that fails on one rank leaves the others halfway through it, so none may follow. */
  #failure: { error: unknown } | undefined;

  constructor(readonly world: World) {
    const placements = world.gather(hashPlacement(world.library));
    const ranksOnTheseCores = placements.filter((placement) => placement === placements[world.rank]).length;
    this.threads = shareCores(ranksOnTheseCores);
  }

  /**
   * Runs an operation that every rank takes part in. If it fails, so does every later one.
   *
   * @param call Describes the operation, and must be the same on all ranks.
   * @returns What `operation` returns. If that is a promise, no other operation may start until it settles.
   */
  collective<Result>(call: string, operation: (world: World) => Result): Result {
    if (this.#failure) throw this.#failure.error;
    if (this.#pendingCall) {
      throw new Error(`Cannot start ${call} while ${this.#pendingCall} is running. Await that first`);
    }
    const fail = (error: unknown): never => {
      this.#failure = { error };
      throw error;
    };
    try {
      this.#requireSameCall(call);
      const result = operation(this.world);
      if (!(result instanceof Promise)) return result;
      this.#pendingCall = call;
      return result.catch(fail).finally(() => {
        this.#pendingCall = undefined;
      }) as Result;
    } catch (error) {
      return fail(error);
    }
  }

  #requireSameCall(call: string): void {
    const { world } = this;
    const hashes = world.gather(hashBytes(new TextEncoder().encode(call)));
    const differingRank = hashes.findIndex((hash) => hash !== hashes[0]);
    if (differingRank < 0) return;
    const first = world.broadcast(call, 0);
    const other = world.broadcast(call, differingRank);
    throw new Error(
      `The ranks are out of step: rank 0 is at ${first}, and rank ${differingRank} at ${other}. ` +
        "Every rank must make the same calls in the same order",
    );
  }
}

/** Gets the running job. Throws outside `withMpi`. */
export function currentJob(): Job {
  if (running) return running;
  throw new Error("MPI is not running. Use distributed matrices inside the function that you give to withMpi");
}

/**
 * Starts MPI, runs `main` on this rank, and finishes MPI. It can be called once in a process. If `main` throws on any
 * rank, the error's message is printed once and the whole job ends with status 1.
 *
 * @param main The program that each rank runs.
 * @returns What `main` returned on this rank.
 *
 * @example
 * ```ts ignore
 * import { withMpi } from "@spamm/spamm/mpi";
 *
 * await withMpi(({ rank, size }) => console.log(`This is rank ${rank} of ${size}`));
 * ```
 */
export async function withMpi<Result>(main: (rank: Rank) => Result | Promise<Result>): Promise<Result> {
  if (typeof main !== "function") throw new TypeError("withMpi takes the function that each rank runs");
  if (started) throw new Error("MPI starts only once in a process. Do all the work in one call of withMpi");
  const library = loadMpi();
  started = true;
  library.calls.MPI_Init_thread(null, null, library.threadFunneled, new ArrayBuffer(4));
  const world = new World(library);
  const { rank, size } = world;
  try {
    requireMatchingLauncher(world);
    running = new Job(world);
    const result = await main({ rank, size, threads: running.threads });
    running.collective("its end", () => library.calls.MPI_Finalize());
    return result;
  } catch (error) {
    return abortJob(world, error);
  } finally {
    running = undefined;
  }
}

/** Under another MPI's launcher, each process would run as a job of one rank, and all would write the same files. */
function requireMatchingLauncher({ size, library }: World): void {
  const launched = launchedRanks() ?? 1;
  if (size > 1 || launched === 1) return;
  throw new Error(
    `The launcher started ${launched} ranks, but ${library.path} sees only one. Use the mpirun of that MPI, ` +
      "give srun the --mpi option that fits it, or set SPAMM_MPI_LIBRARY to the launcher's library",
  );
}

/** Hashes the node's name and the cores that this rank may use. Ranks with the same hash share those cores. */
function hashPlacement({ calls }: Library): number {
  const placement = new Uint8Array(NAME_BYTES + AFFINITY_BYTES);
  calls.MPI_Get_processor_name(placement, new ArrayBuffer(4));
  calls.sched_getaffinity?.(0, BigInt(AFFINITY_BYTES), placement.subarray(NAME_BYTES));
  return hashBytes(placement);
}

/** The 32-bit FNV-1a hash. */
function hashBytes(bytes: Uint8Array): number {
  return bytes.reduce((hash, byte) => Math.imul(hash ^ byte, 0x01000193) >>> 0, 0x811c9dc5);
}
