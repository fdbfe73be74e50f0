// The choice of kernels: all that the processor can run are offered, and a broken one is dropped with a warning.
import { assert, assertEquals, assertMatch } from "@std/assert";
import { Buffer } from "node:buffer";
import { existsSync } from "node:fs";
import { kernels } from "../mod.ts";
import { INSTRUCTION_SETS, listInstructionSets } from "../src/ffi/instruction_sets.ts";
import { unpack } from "../src/ffi/prebuilt.ts";
import { PLATFORM } from "../src/ffi/loader.ts";
import { filesIn, inTemporaryFolder, run } from "./support/peers.ts";

/** The processor's features as the operating system lists them, in lower case. */
async function readCpuFeatures() {
  if (Deno.build.os === "linux") {
    return Deno.readTextFileSync("/proc/cpuinfo").match(/^(?:flags|Features)\s*:(.*)$/m)[1].split(" ");
  }
  // macOS has a line such as "hw.optional.avx2_0: 1" for most features, and lists the others under machdep.cpu.
  const { stdout } = await run("sysctl", ["-a"]);
  const optional = Array.from(stdout.matchAll(/^hw\.optional\.(\S+): 1$/gm), ([, name]) => name);
  const listed = Array.from(stdout.matchAll(/^machdep\.cpu\.\w*features: (.*)$/gm), ([, names]) => names.split(" "));
  return [...optional, ...listed.flat()].map((name) => name.toLowerCase());
}

/** What operating systems call a feature, where LLVM calls it something else. */
const SYSTEM_NAMES = { bmi: "bmi1", evex512: "avx512f", neon: Deno.build.os === "linux" ? "asimd" : "neon" };

Deno.test(
  "kernels() has every kernel that this processor can run",
  { ignore: Deno.build.os === "windows" },
  async () => {
    const present = await readCpuFeatures();
    const runnable = listInstructionSets(Deno.build.arch)
      .filter(({ features }) => features.every((feature) => present.includes(SYSTEM_NAMES[feature] ?? feature)));
    assertEquals(kernels(), [...runnable.map(({ name }) => name), "portable"]);
  },
);

Deno.test("every assembly kernel has a row in the table", () => {
  const native = new URL("../native/", import.meta.url);
  const folders = filesIn(native).filter((name) => existsSync(new URL(`${name}/kernel.S`, native)));
  assertEquals(INSTRUCTION_SETS.map(({ name }) => name).sort(), folders);
});

/** The machine code of one multiply-add in a kernel, and of the multiply-subtract that replaces it. */
const BROKEN_INSTRUCTIONS = [
  ["avx512", "f32", "62b25d40b8c6", "62b25d40bcc6"], // vfmadd231ps zmm0, zmm20, zmm22
  ["avx2", "f64", "c4c28db8c4", "c4c28dbcc4"], // vfmadd231pd ymm0, ymm14, ymm12
  ["neon", "f32", "9010804f", "9050804f"], // fmla v16.4s, v4.4s, v0.s[0]
];

const PROGRAM = `import { kernels, Matrix, multiply } from "${new URL("../mod.ts", import.meta.url)}";
  const a = Matrix.fromRows([[1, 2], [3, 4]]);
  console.log(JSON.stringify([kernels(), multiply(a, a).toRows()]));`;

for (const [kernel, dtype, right, wrong] of BROKEN_INSTRUCTIONS) {
  // macOS refuses a library that was changed after it was signed.
  if (!kernels().includes(kernel) || Deno.build.os === "darwin") continue;
  Deno.test(`with one instruction broken in ${dtype}, the ${kernel} kernel is dropped with a warning`, () =>
    inTemporaryFolder(async (folder) => {
      const build = await import(`../native/prebuilt/spamm-${PLATFORM}.ts`);
      const library = Buffer.from(unpack(build));
      const env = { SPAMM_LIBRARY: `${folder}/${build.soname}` };
      const runWithLibrary = async () => {
        await Deno.writeFile(env.SPAMM_LIBRARY, library);
        return run(Deno.execPath(), ["eval", PROGRAM], { env });
      };
      assertEquals((await runWithLibrary()).stderr, "");

      const offset = library.indexOf(right, 0, "hex");
      assert(offset >= 0, "the kernel no longer has this instruction");
      library.write(wrong, offset, "hex");
      const { stdout, stderr } = await runWithLibrary();
      assertEquals(JSON.parse(stdout), [kernels().filter((name) => name !== kernel), [[7, 10], [15, 22]]]);
      assertMatch(stderr, new RegExp(`^SpAMM: The ${kernel} kernel disagrees .* SPAMM_LIBRARY .*\\n$`));
    }));
}
