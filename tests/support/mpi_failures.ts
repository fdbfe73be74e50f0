// Runs on every rank: a job that fails in the way that its first argument names.
import { Matrix } from "../../mod.ts";
import { DistributedMatrix, multiply, withMpi, writeMatrix } from "../../src/mpi/mod.ts";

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
  async "a rank is killed while writing"(rank, a) {
    const { write } = Deno.FsFile.prototype;
    Deno.FsFile.prototype.write = async function (bytes) {
      const written = await write.call(this, bytes);
      if (rank === Number(victim)) Deno.kill(Deno.pid, "SIGKILL");
      return written;
    };
    await writeMatrix(`${folder}/out.npy`, a);
  },
  async "a rank's disk is full"(rank, a) {
    if (rank === 1) Deno.FsFile.prototype.write = () => Promise.reject(new Error("No space left on device"));
    await writeMatrix(`${folder}/out.npy`, a);
  },
};

await withMpi(({ rank }) => SCENARIOS[scenario](rank, DistributedMatrix.identity(2000)));
console.log("The job went on");
