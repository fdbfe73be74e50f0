/** The limits that a container, Slurm or `ulimit` sets on this process's memory. */
import { readResourceLimit, readSystemFile, readVariable } from "./libc.ts";

export interface MemoryLimit {
  bytes: number;
  /** Who sets it. It completes "… allows 3 GB". */
  source: string;
}

/** Gives the text of a file or a variable, or "" if there is none. */
type Reader = (name: string) => string;

const CGROUPS = "/sys/fs/cgroup";

/** The lowest limit. Its bytes are `Infinity` if there is none. */
export function findMemoryLimit(): MemoryLimit {
  const limits = [
    { bytes: findCgroupLimit(readSystemFile), source: "the cgroup of this container or job" },
    findSlurmLimit(readVariable),
    { bytes: readResourceLimit("-d"), source: "ulimit -d" },
    { bytes: readResourceLimit("-v"), source: "ulimit -v" },
  ];
  return limits.reduce((lowest, limit) => limit.bytes < lowest.bytes ? limit : lowest);
}

/** Whether memory counts against a limit even while it is untouched. */
export function isAddressSpaceLimited(): boolean {
  const overcommitsNever = readSystemFile("/proc/sys/vm/overcommit_memory").trim() === "2";
  return overcommitsNever || Math.min(readResourceLimit("-d"), readResourceLimit("-v")) < Infinity;
}

/** The bytes that this process's cgroup, of version 1 or 2, may hold in memory and swap together. */
export function findCgroupLimit(read: Reader): number {
  const swap = 1024 * Number(/^SwapTotal:\s*(\d+)/m.exec(read("/proc/meminfo"))?.[1] ?? 0);
  const groups = read("/proc/self/cgroup");
  const version1 = /^\d+:(?:[^:\n]*,)?memory(?:,[^:\n]*)?:(.*)$/m.exec(groups)?.[1];
  const version2 = /^0::(.*)$/m.exec(groups)?.[1];

  /** The limits of a group's ancestors bind it too. A container may see only its own group, as the root. */
  const findLowest = (mount: string, group: string | undefined, file: string): number => {
    if (group === undefined) return Infinity;
    const names = group.split("/").filter(Boolean);
    let lowest = Infinity;
    for (let depth = 0; depth <= names.length; depth++) {
      const text = read([mount, ...names.slice(0, depth), file].join("/")).trim();
      if (/^\d+$/.test(text)) lowest = Math.min(lowest, Number(text));
    }
    return lowest;
  };
  return Math.min(
    findLowest(`${CGROUPS}/memory`, version1, "memory.limit_in_bytes") + swap,
    findLowest(`${CGROUPS}/memory`, version1, "memory.memsw.limit_in_bytes"),
    findLowest(CGROUPS, version2, "memory.max") + Math.min(swap, findLowest(CGROUPS, version2, "memory.swap.max")),
  );
}

/** What the job has asked Slurm for on this node. Some clusters enforce it by polling, with no cgroup. */
export function findSlurmLimit(read: Reader): MemoryLimit {
  const perNode = Number(read("SLURM_MEM_PER_NODE"));
  if (perNode > 0) return { bytes: perNode * 2 ** 20, source: "Slurm (SLURM_MEM_PER_NODE)" };
  // A request of 0 stands for all of the node's memory.
  const perCpus = Number(read("SLURM_MEM_PER_CPU")) * Number(read("SLURM_CPUS_ON_NODE"));
  return { bytes: perCpus > 0 ? perCpus * 2 ** 20 : Infinity, source: "Slurm (SLURM_MEM_PER_CPU)" };
}
