/** Ends every rank of a job when one of them fails, with a single message. */
import { removePartialFiles } from "../../io/atomic.ts";
import { sleep, TAG, type World } from "./world.ts";

/** How long a rank's claim to report the failure may take to reach the others. */
const CLAIM_MS = 150;
/** How long a failed rank waits for the reporting rank to abort the job, before it does so itself. */
const ABORT_WAIT_MS = 5000;

/** Prints the error, unless another rank has failed too and prints its own, and ends the job with status 1. */
export function abortJob(world: World, error: unknown): never {
  const { calls } = world.library;
  const where = world.size > 1 ? `rank ${world.rank} of ${world.size}: ` : "";
  removePartialFiles();
  if (!claimReport(world)) sleep(ABORT_WAIT_MS);
  console.error(`spamm: ${where}${describeError(error)}`);
  // Open MPI would bury the message under a notice of the abort, unless this variable of its own is set.
  if (calls.orte_execute_quiet) {
    const quiet = new Uint8Array(Deno.UnsafePointerView.getArrayBuffer(calls.orte_execute_quiet, 1));
    quiet[0] = 1;
  }
  calls.MPI_Abort(world.library.world, 1);
  Deno.exit(1);
}

function describeError(error: unknown): string | undefined {
  if (!(error instanceof Error)) return String(error);
  return Deno.env.get("SPAMM_DEBUG") ? error.stack : error.message;
}

/**
 * Elects one of the failed ranks to report, since many often fail alike. A failed rank sends a claim to all others,
 * and the lowest claim wins. Higher ranks listen longer before they claim, so that few claims are sent.
 *
 * @returns Whether this rank is to report.
 */
function claimReport(world: World): boolean {
  if (world.size === 1) return true;
  const transfer = world.transfer();
  const claimant = new Int32Array(1);
  const receivesClaimBelow = (rank: number, milliseconds: number): boolean => {
    const deadline = performance.now() + milliseconds;
    while (performance.now() < deadline) {
      // Testing the transfer is what moves this rank's own claims along.
      transfer.isDone();
      if (world.poll(claimant, TAG.failure) && claimant[0] < rank) return true;
      sleep(1);
    }
    return false;
  };

  const delay = CLAIM_MS * Math.log2(world.rank + 2) / 4;
  if (receivesClaimBelow(world.size, delay)) return false;
  const claim = Int32Array.of(world.rank);
  for (let peer = 0; peer < world.size; peer++) {
    if (peer !== world.rank) world.send(claim, peer, TAG.failure, transfer);
  }
  return !receivesClaimBelow(world.rank, CLAIM_MS);
}
