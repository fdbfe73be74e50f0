/** Starts jobs for benchmarks and tests. All ranks run on this machine, and talk over shared memory and loopback alone. */
import { fileURLToPath } from "node:url";

/** `SPAMM_MPIRUN` names another launcher, such as `mpirun.mpich`. */
const MPIRUN = Deno.env.get("SPAMM_MPIRUN") ?? "mpirun";
const LOOPBACK = Deno.build.os === "darwin" ? "lo0" : "lo";

/** Returns "" if there is no launcher. */
function readLauncherVersion(): string {
  try {
    return new TextDecoder().decode(new Deno.Command(MPIRUN, { args: ["--version"] }).outputSync().stdout);
  } catch {
    return "";
  }
}

const version = readLauncherVersion();
export const HAS_MPI = version !== "";

const MPICH_FLAGS = ["-launcher", "fork", "-hosts", "127.0.0.1", "-iface", LOOPBACK];
const OPEN_MPI_FLAGS = [
  ...["--allow-run-as-root", "--oversubscribe"],
  ...["--mca", "pml", "ob1", "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", LOOPBACK],
  // Otherwise a failed job takes two seconds to end.
  ...["--mca", "odls_base_sigkill_timeout", "0"],
];
/** MPICH's launcher is called Hydra. */
const FLAGS = version.includes("HYDRA") ? MPICH_FLAGS : OPEN_MPI_FLAGS;
const ENV = { NO_COLOR: "1", UCX_TLS: "self,sm", FI_PROVIDER: "shm", HWLOC_COMPONENTS: "-gl" };

/** Runs a Deno script on so many ranks. A job that hangs is ended after `seconds`, and counts as an error. */
export async function mpirun(
  ranks: number,
  script: string | URL,
  args: string[] = [],
  { seconds = 300, env = {}, bindTo = "none", cwd = "." } = {},
): Promise<{ code: number; stdout: string; stderr: string }> {
  const path = script instanceof URL ? fileURLToPath(script) : script;
  const signal = AbortSignal.timeout(1000 * seconds);
  const { code, stdout, stderr } = await new Deno.Command(MPIRUN, {
    args: [...FLAGS, "--bind-to", bindTo, "-n", String(ranks), Deno.execPath(), "run", "-A", path, ...args],
    env: { ...ENV, ...env },
    cwd,
    stdin: "null",
    signal,
  }).output();
  const output = { code, stdout: new TextDecoder().decode(stdout), stderr: new TextDecoder().decode(stderr) };
  if (signal.aborted) {
    throw new Error(`The job was still running after ${seconds} s:\n${output.stdout}${output.stderr}`);
  }
  return output;
}

/** Runs a job as `mpirun` does, and returns what it printed. Throws if the job fails. */
export async function captureOutput(...job: Parameters<typeof mpirun>): Promise<string> {
  const { code, stdout, stderr } = await mpirun(...job);
  if (code !== 0) throw new Error(`The job ended with status ${code}:\n${stdout}${stderr}`);
  return stdout;
}
