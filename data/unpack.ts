/** `deno task unpack FOLDER [NAME...]`: writes the carried matrices as `.npy` files, beside their `.json` and `.xyz`. */
import { join, resolve } from "node:path";
import { withProgress, writeMatrix } from "../mod.ts";
import { writeAtomically } from "../src/io/atomic.ts";
import { CARRIED_FOLDERS, readPacked } from "./load.ts";

const USAGE = `Usage: deno task unpack FOLDER [NAME...]

Writes the carried matrices into FOLDER as .npy files in f32, and copies their .json and .xyz files.

  NAME  Only the files whose names hold this, such as water300 or xtb`;

async function unpack(target: string, names: string[]): Promise<void> {
  const all = CARRIED_FOLDERS.flatMap((folder) =>
    Array.from(Deno.readDirSync(folder), ({ name }) => ({ folder, name }))
  );
  const unknown = names.find((part) => !all.some(({ name }) => name.includes(part)));
  if (unknown !== undefined) {
    const systems = new Set(all.map(({ name }) => name.split(".")[0]).sort());
    throw new Error(`No carried file has "${unknown}" in its name. The systems are ${[...systems].join(", ")}`);
  }

  const chosen = all.filter(({ name }) => names.length === 0 || names.some((part) => name.includes(part)));
  await Deno.mkdir(target, { recursive: true });
  for (const { folder, name } of withProgress(chosen, "Unpacking")) {
    if (name.endsWith(".tri.gz")) {
      using matrix = await readPacked(join(folder, name));
      await writeMatrix(join(target, name.replace(/tri\.gz$/, "npy")), matrix);
    } else {
      await writeAtomically(join(target, name), await Deno.readFile(join(folder, name)));
    }
  }
  console.log(`Wrote ${chosen.length} files to ${target}`);
}

const [target, ...names] = Deno.args;
if (!target || target.startsWith("-")) {
  console.error(USAGE);
  Deno.exit(target === "--help" ? 0 : 2);
}
// A task runs in the project's root, but the user means the folder in which they typed it.
await unpack(resolve(Deno.env.get("INIT_CWD") ?? ".", target), names).catch((error) => {
  console.error(error.message);
  Deno.exit(1);
});
