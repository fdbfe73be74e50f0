import { assertEquals } from "@std/assert";
import { run } from "./support/peers.ts";

Deno.test("a warning is printed once for each cause, on standard error", async () => {
  const program = `import { warnOnce } from "${new URL("../src/warn.ts", import.meta.url)}";
    warnOnce("a", "first");
    warnOnce("b", "second");
    warnOnce("a", "third");`;
  const { stdout, stderr } = await run(Deno.execPath(), ["eval", program]);
  assertEquals([stdout, stderr], ["", "SpAMM: first\nSpAMM: second\n"]);
});
