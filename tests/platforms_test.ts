// Runs the committed libraries on processors and systems other than this one.
import { assertEquals } from "@std/assert";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { kernels } from "../mod.ts";
import { cc, hasCompiler, TARGETS } from "../native/toolchain.ts";
import { inTemporaryFolder, run, succeeds, testWith } from "./support/peers.ts";

const ARM_LIBC = "/usr/aarch64-linux-gnu";
const crossCompiles = Deno.build.os === "linux" && Deno.build.arch === "x86_64" && await hasCompiler();

async function drive(platform, kernelNames, [emulator, ...flags]) {
  const target = TARGETS.find((target) => target.platform === platform);
  const { base64, soname } = await import(`../native/prebuilt/spamm-${platform}.ts`);
  await inTemporaryFolder(async (folder) => {
    await Deno.writeFile(`${folder}/${soname}`, Uint8Array.fromBase64(base64));
    for (const bits of [32, 64]) {
      const source = fileURLToPath(new URL("support/drive.c", import.meta.url));
      const program = `${folder}/drive${bits}.exe`;
      await cc(target, [source, `-DBITS=${bits}`, "-DISA=driver", "-Wno-unused-function", "-o", program]);
      for (const kernel of kernelNames) {
        const options = { cwd: folder, env: { WINEDEBUG: "-all" } };
        const { stdout, stderr } = await run(emulator, [...flags, program, `./${soname}`, kernel], options);
        assertEquals(stdout.trim(), "ok", `${kernel} f${bits}: ${stderr}`);
      }
    }
  });
}

testWith(
  "Zig, qemu-user or the arm64 C library",
  crossCompiles && succeeds("qemu-aarch64", "--version") && existsSync(ARM_LIBC),
  "the Linux arm64 library is right under qemu",
  () => drive("linux-aarch64", ["neon", "portable"], ["qemu-aarch64", "-L", ARM_LIBC]),
);

testWith(
  "Zig or Wine",
  crossCompiles && succeeds("wine", "--version"),
  "the Windows library is right under Wine",
  () => drive("windows-x86_64", kernels(), ["wine"]),
);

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
