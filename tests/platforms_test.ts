// Runs the committed libraries on processors and systems other than this one.
import { assertEquals } from "@std/assert";
import { fileURLToPath } from "node:url";
import { kernels } from "../mod.ts";
import { cc } from "../native/toolchain.ts";
import { listInstructionSets } from "../src/ffi/instruction_sets.ts";
import { unpack } from "../src/ffi/prebuilt.ts";
import { QEMU_ARM64, WINE } from "./support/emulators.ts";
import { inTemporaryFolder, run, succeeds, testWith } from "./support/peers.ts";

async function drive(machine, kernelNames) {
  const { target } = machine;
  const build = await import(`../native/prebuilt/spamm-${target.platform}.ts`);
  await inTemporaryFolder(async (folder) => {
    await Deno.writeFile(`${folder}/${build.soname}`, unpack(build));
    for (const bits of [32, 64]) {
      const source = fileURLToPath(new URL("support/drive.c", import.meta.url));
      const program = `${folder}/drive${bits}.exe`;
      await cc(target, [source, `-DBITS=${bits}`, "-DISA=driver", "-Wno-unused-function", "-o", program]);
      for (const kernel of kernelNames) {
        const { stdout, stderr } = await machine.run(program, [`./${build.soname}`, kernel], { cwd: folder });
        assertEquals(stdout.trim(), "ok", `${kernel} f${bits}: ${stderr}`);
      }
    }
  });
}

testWith(QEMU_ARM64.needs, QEMU_ARM64.present, "the Linux arm64 library is right under qemu", () => {
  return drive(QEMU_ARM64, [...listInstructionSets("aarch64").map(({ name }) => name), "portable"]);
});

testWith(WINE.needs, WINE.present, "the Windows library is right under Wine", () => drive(WINE, kernels()));

for (const [cpu, expected] of [["qemu64", "portable"], ["SandyBridge", "portable"], ["Haswell", "avx2,portable"]]) {
  const emulates = Deno.build.arch === "x86_64" && succeeds("qemu-x86_64", "--version");
  testWith("qemu-user", emulates, `an emulated ${cpu} runs ${expected}`, async () => {
    const program = `import { kernels, Matrix, multiply } from "${new URL("../mod.ts", import.meta.url)}";
      const a = Matrix.fromDense(new Float32Array(10_000).fill(2), { rows: 100, cols: 100 });
      console.log(kernels().join(), multiply(a, a, { maxError: 1 }).trace());`;
    const { stdout, stderr } = await run("qemu-x86_64", ["-cpu", cpu, Deno.execPath(), "eval", program]);
    assertEquals(stdout.trim(), `${expected} 40000`, stderr);
  });
}
