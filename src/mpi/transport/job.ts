/** The life of a job: MPI's start and end, keeping the ranks in step, and ending all of them when one fails. */
import { launchedRanks, type Library, loadMpi } from "./library.ts";
import { nap, TAG, World } from "./world.ts";

/** One process of an MPI job. */
export interface Rank {
  /** This process's number, from 0. */
  readonly rank: number;
  /** The number of processes. */
  readonly size: number;
  /** The default number of threads: the cores that this process may use, shared among the ranks that may use them. */
  readonly threads: number;
}

const THREAD_FUNNELED = 1;
/** How long a claim to report a failure may take to arrive, and how long the others wait for its maker to abort. */
const CLAIM_MS = 150;
const PATIENCE_MS = 5000;

let running: Job | undefined;
let started = false;

export class Job {
  readonly threads: number;
  #busyWith: string | undefined;
  /** An operation that fails on one rank leaves the others halfway through it, so none may follow. */
  #failure: { error: unknown } | undefined;

  constructor(readonly world: World) {
    const places = world.gather(placeOf(world.library));
    const neighbours = places.filter((place) => place === places[world.rank]).length;
    this.threads = Math.max(Math.floor(navigator.hardwareConcurrency / neighbours), 1);
  }

  /** Runs an operation that every rank takes part in. `call` describes it, and must be the same on all of them. */
  collective<Result>(call: string, operation: (world: World) => Result): Result {
    if (this.#failure) throw this.#failure.error;
    if (this.#busyWith) throw new Error(`Cannot start ${call} while ${this.#busyWith} is running. Await that first`);
    const fail = (error: unknown): never => {
      this.#failure = { error };
      throw error;
    };
    try {
      this.#agreeOn(call);
      const result = operation(this.world);
      if (!(result instanceof Promise)) return result;
      this.#busyWith = call;
      return result.catch(fail).finally(() => this.#busyWith = undefined) as Result;
    } catch (error) {
      return fail(error);
    }
  }

  #agreeOn(call: string): void {
    const { world } = this;
    const hashes = world.gather(hashOf(new TextEncoder().encode(call)));
    const odd = hashes.findIndex((hash) => hash !== hashes[0]);
    if (odd < 0) return;
    const first = world.broadcast(call, 0);
    const other = world.broadcast(call, odd);
    throw new Error(
      `The ranks are out of step: rank 0 is at ${first}, and rank ${odd} at ${other}. ` +
        "Every rank must make the same calls in the same order",
    );
  }
}

export function currentJob(): Job {
  if (running) return running;
  throw new Error("MPI is not running. Use distributed matrices inside the function that you give to withMpi");
}

/**
 * Starts MPI, runs `main` on this rank, and finishes MPI. It can be called once in a process. If `main` throws on any
 * rank, the error's message is printed once and the whole job ends with status 1.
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
  library.calls.MPI_Init_thread(null, null, THREAD_FUNNELED, new ArrayBuffer(4));
  const world = new World(library);
  const { rank, size } = world;
  try {
    requireFittingLauncher(world);
    running = new Job(world);
    const result = await main({ rank, size, threads: running.threads });
    running.collective("its end", () => library.calls.MPI_Finalize());
    return result;
  } catch (error) {
    return abort(world, error);
  } finally {
    running = undefined;
  }
}

function requireFittingLauncher({ size, library }: World): void {
  const launched = launchedRanks() ?? 1;
  if (size > 1 || launched === 1) return;
  throw new Error(
    `The launcher started ${launched} ranks, but ${library.path} sees only one. Use the mpirun of that MPI, ` +
      "give srun the --mpi option that fits it, or set SPAMM_MPI_LIBRARY to the launcher's library",
  );
}

function abort(world: World, error: unknown): never {
  const { calls } = world.library;
  const where = world.size > 1 ? `rank ${world.rank} of ${world.size}: ` : "";
  if (!winsRightToReport(world)) nap(PATIENCE_MS);
  const report = error instanceof Error ? (Deno.env.get("SPAMM_DEBUG") ? error.stack : error.message) : error;
  console.error(`spamm: ${where}${report}`);
  // Open MPI would bury the message under a notice of the abort.
  if (calls.orte_execute_quiet) {
    new Uint8Array(Deno.UnsafePointerView.getArrayBuffer(calls.orte_execute_quiet, 1))[0] = 1;
  }
  calls.MPI_Abort(world.library.world, 1);
  Deno.exit(1);
}

/** Many ranks often fail alike. The lowest that claims the report makes it; higher ones start late, so few claim. */
function winsRightToReport(world: World): boolean {
  if (world.size === 1) return true;
  const claim = Int32Array.of(world.rank);
  const heard = new Int32Array(1);
  const transfer = world.transfer();
  const hearsClaimBelow = (rank: number, milliseconds: number): boolean => {
    for (const end = performance.now() + milliseconds; performance.now() < end; nap(1)) {
      transfer.isDone();
      if (world.poll(heard, TAG.failure) && heard[0] < rank) return true;
    }
    return false;
  };
  if (hearsClaimBelow(world.size, CLAIM_MS * Math.log2(world.rank + 2) / 4)) return false;
  for (let peer = 0; peer < world.size; peer++) if (peer !== world.rank) world.send(claim, peer, TAG.failure, transfer);
  return !hearsClaimBelow(world.rank, CLAIM_MS);
}

/** The same for ranks that have the same cores of the same node. */
function placeOf({ calls }: Library): number {
  const place = new Uint8Array(2048);
  calls.MPI_Get_processor_name(place, new ArrayBuffer(4));
  calls.sched_getaffinity?.(0, 1024n, place.subarray(1024));
  return hashOf(place);
}

/** FNV-1a */
function hashOf(bytes: Uint8Array): number {
  return bytes.reduce((hash, byte) => Math.imul(hash ^ byte, 0x01000193) >>> 0, 0x811c9dc5);
}
