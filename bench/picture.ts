/** `deno run -A bench/picture.ts`: draws the README's picture. */
import { panels, plotDecay, plotProductSpace } from "../src/plot/mod.ts";
import { loadMatrix } from "../data/load.ts";

const p = await loadMatrix("water300-sto-2g");
await panels([
  plotDecay(p, { title: "The density matrix P of 300 water molecules" }),
  plotProductSpace(p, p, { tolerance: 1e-7, title: "The products that P·P needs" }),
]).save(new URL("../docs/decay.png", import.meta.url), { scale: 1.5 });
