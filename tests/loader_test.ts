import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { cc, hasCompiler, TARGETS } from "../native/toolchain.ts";
import { loadLibrary, PLATFORM } from "../src/ffi/loader.ts";
import { unpack } from "../src/ffi/prebuilt.ts";
import { filesIn, inTemporaryFolder, run, testWith } from "./support/peers.ts";

const SCRIPT = new URL("support/first_product.ts", import.meta.url).href;
const build = await import(`../native/prebuilt/spamm-${PLATFORM}.ts`);

const start = (env, permissions = ["-A"]) =>
  run(Deno.execPath(), ["run", "--no-prompt", ...permissions, SCRIPT], { env });

async function assertWorks(started) {
  const { stdout, stderr } = await started;
  assertEquals(stdout.trim(), "[[7,10],[15,22]]", stderr);
}

Deno.test("on Linux, --allow-ffi is the only permission needed", { ignore: Deno.build.os !== "linux" }, async () => {
  await assertWorks(start({}, ["--allow-ffi"]));
});

Deno.test("without --allow-ffi, or a library for the platform, the error says what to do", async () => {
  assertStringIncludes((await start({}, [])).stderr, "run Deno again with --allow-ffi");
  assertThrows(() => loadLibrary({ "plan9-mips": build }, "SOME_VARIABLE"), Error, "give its path in SOME_VARIABLE");
});

Deno.test("processes that start together share one cached file, and a damaged one is replaced", () =>
  inTemporaryFolder(async (folder) => {
    const env = { SPAMM_CACHE: `${folder}/cache` };
    await Promise.all([1, 2, 3, 4].map(() => assertWorks(start(env))));
    const [file, ...others] = filesIn(env.SPAMM_CACHE);
    const path = `${env.SPAMM_CACHE}/${file}`;
    assertEquals([file.split(".")[0], others], [build.sha256, []]);

    const whole = await Deno.readFile(path);
    for (const damaged of [whole.subarray(0, 5000), whole.with(whole.length >> 1, ~whole[whole.length >> 1])]) {
      await Deno.writeFile(path, damaged);
      await assertWorks(start(env));
      assertEquals(await Deno.readFile(path), whole);
    }
  }));

Deno.test("a cache that cannot be written gives the remedy", () =>
  inTemporaryFolder(async (folder) => {
    await Deno.writeTextFile(`${folder}/file`, "");
    assertStringIncludes((await start({ SPAMM_CACHE: `${folder}/file/cache` })).stderr, "a folder that you can write");
    const { stderr } = await start({ SPAMM_CACHE: folder }, ["--allow-ffi", "--allow-env"]);
    assertStringIncludes(stderr, "--allow-read --allow-write");
  }));

Deno.test("SPAMM_LIBRARY overrides the library", () =>
  inTemporaryFolder(async (folder) => {
    const env = { SPAMM_LIBRARY: `${folder}/${build.soname}`, SPAMM_CACHE: `${folder}/unused` };
    assertStringIncludes((await start(env)).stderr, "Correct or unset SPAMM_LIBRARY");
    await Deno.writeFile(env.SPAMM_LIBRARY, unpack(build));
    await assertWorks(start(env));
    assertEquals(filesIn(folder), [build.soname]);
  }));

testWith(
  "Zig",
  await hasCompiler(),
  "a library with another interface, or with no version, is refused before any other call",
  () =>
    inTemporaryFolder(async (folder) => {
      const target = TARGETS.find(({ platform }) => platform === PLATFORM);
      const env = { SPAMM_LIBRARY: `${folder}/stale.${target.extension}` };
      for (const [name, expected] of [["spamm_interface_version", "is 7"], ["spamm_other", "has no version"]]) {
        await Deno.writeTextFile(
          `${folder}/stale.c`,
          `#include "system.h"\nEXPORT uint32_t ${name}(void) { return 7; }`,
        );
        await cc(target, ["-shared", "-I.", `${folder}/stale.c`, "-o", env.SPAMM_LIBRARY]);
        const { stderr } = await start(env);
        assertStringIncludes(stderr, "built for another version of SpAMM");
        assertStringIncludes(stderr, `but ${expected}. Unset SPAMM_LIBRARY`);
      }
    }),
);
