// Runs on every rank: a job that fails in the way that its first argument names.
import { Matrix } from "../../mod.ts";
import { DistributedMatrix, multiply, withMpi, writeMatrix } from "../../src/mpi/mod.ts";
import { Transfer } from "../../src/mpi/transport/world.ts";

const [scenario, folder, victim] = Deno.args;

const SCENARIOS = {
  async "one rank throws"(rank, a) {
    if (rank === 2) throw new Error("The sample is spoiled");
    await multiply(a, a);
  },
  "all ranks throw"() {
    throw new Error("The sample is spoiled");
  },
  async "one rank overflows, and hides it"(rank) {
    const part = Matrix.zeros(1000, 1000);
    if (rank === 0) part.set(999, 999, 1e30);
    const a = DistributedMatrix.fromParts(part).add(DistributedMatrix.identity(1000));
    await multiply(a, a).catch(() => {});
  },
  "one rank makes a call alone"(rank, a) {
    if (rank === 0) a.trace();
  },
  "one rank overflows in scale, and all hide it": (rank, a) => hideOverflow(rank, a, (large) => large.scale(1e10)),
  "one rank overflows in add, and all hide it": (rank, a) => hideOverflow(rank, a, (large) => large.add(large)),
  "one rank overflows in astype, and all hide it": (rank, a) =>
    hideOverflow(rank, a, (large) => large.astype("f64").scale(10).astype("f32")),
  "all ranks overflow, and hide it": (rank, a) => hideOverflow(rank, a, () => a.scale(1e30).scale(1e30)),
  async "a rank is killed while writing"(rank, a) {
    // Every rank takes this path once for each band.
    const { settle } = Transfer.prototype;
    let calls = 0;
    Transfer.prototype.settle = function () {
      if (rank === Number(victim) && ++calls === 3) Deno.kill(Deno.pid, "SIGKILL");
      return settle.call(this);
    };
    await writeMatrix(`${folder}/out.npy`, a);
  },
  async "the disk is full"(_, a) {
    Deno.FsFile.prototype.write = () => Promise.reject(new Error("No space left on device"));
    await writeMatrix(`${folder}/out.npy`, a);
  },
};

function hideOverflow(rank, a, overflow) {
  const part = Matrix.zeros(a.rows, a.cols);
  if (rank === 0) part.set(999, 999, 3e38);
  const large = DistributedMatrix.fromParts(part).add(a);
  try {
    overflow(large);
  } catch {
    // The job must end all the same.
  }
}

await withMpi(({ rank }) => SCENARIOS[scenario](rank, DistributedMatrix.identity(2000)));
console.log("The job went on");
