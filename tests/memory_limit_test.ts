import { assertEquals, assertFalse, assertMatch } from "@std/assert";
import { findCgroupLimit, findSlurmLimit } from "../src/ffi/limits.ts";
import { inTemporaryFolder, run } from "./support/peers.ts";

const MODULE = new URL("../mod.ts", import.meta.url);
const readFrom = (texts) => (name) => texts[name] ?? "";

Deno.test("a cgroup of version 2 is bound by its ancestors, and may add swap", () => {
  const files = {
    "/proc/self/cgroup": "0::/slurm/job/step\n",
    "/sys/fs/cgroup/slurm/memory.max": "9000\n",
    "/sys/fs/cgroup/slurm/job/memory.max": "4000\n",
    "/sys/fs/cgroup/slurm/job/step/memory.max": "max\n",
    "/sys/fs/cgroup/slurm/other/memory.max": "1\n",
  };
  assertEquals(findCgroupLimit(readFrom(files)), 4000);
  files["/proc/meminfo"] = "MemTotal: 99 kB\nSwapTotal:       2 kB\n";
  assertEquals(findCgroupLimit(readFrom(files)), 6048);
  files["/sys/fs/cgroup/slurm/job/memory.swap.max"] = "100\n";
  assertEquals(findCgroupLimit(readFrom(files)), 4100);
  assertEquals(findCgroupLimit(readFrom({})), Infinity);
});

Deno.test("a cgroup of version 1 is found where a container sees it, as the root", () => {
  const files = {
    "/proc/self/cgroup": "5:cpu,cpuacct:/other\n4:hugetlb,memory:/docker/abc\n0::/\n",
    "/sys/fs/cgroup/memory/memory.limit_in_bytes": "4000\n",
    "/sys/fs/cgroup/memory/other/memory.limit_in_bytes": "1\n",
  };
  assertEquals(findCgroupLimit(readFrom(files)), 4000);
  files["/proc/meminfo"] = "SwapTotal: 2 kB\n";
  files["/sys/fs/cgroup/memory/memory.memsw.limit_in_bytes"] = "5000\n";
  assertEquals(findCgroupLimit(readFrom(files)), 5000);
});

Deno.test("Slurm's limit is given for the node or for each core, and 0 is none", () => {
  const find = (variables) => findSlurmLimit(readFrom(variables)).bytes / 2 ** 20;
  assertEquals(find({ SLURM_MEM_PER_NODE: "500" }), 500);
  assertEquals(find({ SLURM_MEM_PER_CPU: "500", SLURM_CPUS_ON_NODE: "4" }), 2000);
  for (const variables of [{}, { SLURM_MEM_PER_NODE: "0" }, { SLURM_MEM_PER_CPU: "500" }]) {
    assertEquals(find(variables), Infinity);
  }
});

/** Registers a test that runs a program under a limit, by default with no permission but `--allow-ffi`. */
function testUnderLimit(name, setup, program, check, permission = "--allow-ffi") {
  Deno.test(name, { ignore: Deno.build.os !== "linux" }, () =>
    inTemporaryFolder(async (cwd) => {
      const prelude = `import { Matrix, multiply, readMatrix, writeMatrix } from "${MODULE}";
        const attempt = (action) => Promise.try(action).then(() => "done", String).then(console.log);
        const ones = (rows) => Matrix.fromDense(new Float32Array(rows).fill(1), { rows, cols: 1 });
        const outer = (v) => multiply(v, v, { transposeB: true });`;
      await Deno.writeTextFile(`${cwd}/main.js`, prelude + program);
      const command = [Deno.execPath(), "run", "--no-prompt", permission, "main.js"];
      const { code, stdout, stderr } = await run("sh", ["-c", `${setup} && exec "$@"`, "sh", ...command], { cwd });
      assertEquals(code, 0, stderr);
      check(stdout.trim().split("\n"), stderr);
    }));
}

testUnderLimit(
  "a product past Slurm's limit is refused, with its size and the limit",
  "export SLURM_MEM_PER_NODE=200",
  "await attempt(() => outer(ones(16000))); await attempt(() => outer(ones(1000)));",
  ([large, small]) => {
    assertMatch(large, /^RangeError: Cannot make the 16000×16000 product.* needs 1.09 GB.*Slurm.* allows 210 MB/);
    assertFalse(large.includes("scattered"));
    assertEquals(small, "done");
  },
);

testUnderLimit(
  "scattered elements are named as the cause, and only when they are",
  "export SLURM_MEM_PER_NODE=100",
  `const i = Array.from({ length: 200000 }, (_, e) => 16 * (e % 500));
  const j = i.map((_, e) => 16 * Math.floor(e / 500));
  const build = (i, j, n) => Matrix.fromTriplets({ i, j, values: i.map(() => 1) }, { rows: n, cols: n });
  await attempt(() => build(i, j, 8000));
  const lines = i.map((row, e) => \`\${row + 1} \${j[e] + 1} 1\\n\`).join("");
  const header = "%%MatrixMarket matrix coordinate real general\\n8000 8000 200000\\n";
  await attempt(() => readMatrix(new TextEncoder().encode(header + lines)));
  await attempt(() => outer(build(i.slice(0, 500), j.slice(0, 500), 8000)));
  const diagonal = Uint32Array.from({ length: 2e6 }, (_, e) => e);
  await attempt(() => build(diagonal, diagonal, 2e6));`,
  ([triplets, file, product, diagonal]) => {
    for (const line of [triplets, file, product]) assertMatch(line, /needs \d+ MB.*scattered.*only 1 of them.*Reorder/);
    assertMatch(diagonal, /needs \d+ MB.* allows 105 MB$/);
  },
);

testUnderLimit(
  "a file larger than the limit is written, since that takes little memory",
  "export SLURM_MEM_PER_NODE=10",
  'await attempt(() => writeMatrix("a.npy", Matrix.identity(2000)));',
  (lines) => assertEquals(lines, ["done"]),
  "--allow-all",
);

testUnderLimit(
  "matrices that fit one by one, but not together, get a warning",
  "export SLURM_MEM_PER_NODE=100",
  "const kept = []; await attempt(() => kept.push(outer(ones(4000)), outer(ones(4000))));",
  (lines, stderr) => {
    assertEquals(lines, ["done"]);
    assertMatch(stderr, /needs 68 MB.*holds [\d.]+ MB already.*allows 105 MB/);
  },
);

testUnderLimit(
  "an allocation that the system refuses says what it was for, and its size",
  "ulimit -d 3000000",
  "const held = new ArrayBuffer(1.8e9); await attempt(() => outer(ones(20000))); held.slice(0, 1);",
  ([line]) => assertMatch(line, /^RangeError: Cannot make the 20000×20000 product.* needs 1.7 GB.*refused.*ulimit -d/),
);

testUnderLimit(
  "the pool's headroom does not keep a matrix from fitting",
  "ulimit -d 3000000",
  `import { acquire, release } from "${new URL("src/tree/pool.ts", MODULE)}";
  release(acquire(100, "A buffer"));
  const held = [];
  await attempt(() => held.push(acquire(1e9, "A buffer"), acquire(1.1e9, "A buffer")));`,
  (lines) => assertEquals(lines, ["done"]),
);
