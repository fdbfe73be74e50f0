/** `deno task notebooks`: executes notebooks headless on the Deno kernel, through Jupyter's nbconvert. */
import { existsSync } from "node:fs";
import { basename, delimiter, join, resolve } from "node:path";
import { parseArgs, stripVTControlCharacters } from "node:util";
import { writeAtomically } from "../src/io/atomic.ts";

const USAGE = `Usage: deno task notebooks [NAME...] [--check | --output FOLDER]

Executes the notebooks in notebooks/, and stores the outputs in them. One that fails is left as it was.

  NAME             Only this notebook: its path, or a part of its name, such as 01 or tour
  --check          Execute, but store nothing
  --output FOLDER  Store the executed notebooks there instead

PYTHON names the Python that has nbconvert. Default: python3.`;

const PYTHON = Deno.env.get("PYTHON") ?? "python3";
const HERE = import.meta.dirname!;
const KERNEL = "spamm-deno";

function quit(message: string, status: number): never {
  console.error(message);
  Deno.exit(status);
}

function parsedArguments(): { names: string[]; check?: boolean; output?: string } {
  try {
    const options = { check: { type: "boolean" }, output: { type: "string" }, help: { type: "boolean" } } as const;
    const { values, positionals } = parseArgs({ args: Deno.args, options, allowPositionals: true });
    if (values.check && values.output !== undefined) throw new Error("Give either --check or --output, and not both");
    if (!values.help) return { ...values, names: positionals };
  } catch (error) {
    quit(`${(error as Error).message}\n\n${USAGE}`, 2);
  }
  console.log(USAGE);
  Deno.exit(0);
}

function notebooksNamed(names: string[]): string[] {
  const all = [...Deno.readDirSync(HERE)].map(({ name }) => name).filter((name) => name.endsWith(".ipynb")).sort();
  const paths = (names.length > 0 ? names : [""]).flatMap((name) => {
    if (name.endsWith(".ipynb") && existsSync(name)) return [resolve(name)];
    const matches = all.filter((file) => file.includes(name));
    if (matches.length === 0) quit(`There is no notebook "${name}". There are: ${all.join(", ")}`, 2);
    return matches.map((file) => join(HERE, file));
  });
  return [...new Set(paths)];
}

/** What a program printed. If it fails, the error holds its diagnostics. */
async function outputOf(program: string, args: string[], env: Record<string, string> = {}): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(program, { args, env }).output();
  if (!success) throw new Error(stripVTControlCharacters(new TextDecoder().decode(stderr)).trim());
  return new TextDecoder().decode(stdout);
}

/** A kernel of our own is this very Deno, and needs no `deno jupyter --install`. */
async function defineKernel(scratch: string): Promise<Record<string, string>> {
  const folder = join(scratch, "kernels", KERNEL);
  const argv = [Deno.execPath(), "jupyter", "--quiet", "--kernel", "--conn", "{connection_file}"];
  await Deno.mkdir(folder, { recursive: true });
  await Deno.writeTextFile(
    join(folder, "kernel.json"),
    JSON.stringify({ display_name: "Deno", language: "typescript", argv }),
  );
  return { JUPYTER_PATH: [scratch, Deno.env.get("JUPYTER_PATH")].filter(Boolean).join(delimiter), NO_COLOR: "1" };
}

/** The executed notebook, as `deno fmt` wants it. */
async function execute(path: string, scratch: string): Promise<Uint8Array> {
  const result = join(scratch, "executed.ipynb");
  await outputOf(PYTHON, [join(HERE, "execute.py"), path, result, KERNEL], await defineKernel(scratch));
  await outputOf(Deno.execPath(), ["fmt", "--no-config", "--line-width=120", result]);

  // `deno fmt` strips a cell's last line break, yet its check passes only on cells that have one.
  const notebook: { cells: { source: string[] }[] } = JSON.parse(await Deno.readTextFile(result));
  for (const { source } of notebook.cells) {
    if (source.at(-1)?.endsWith("\n") === false) source.push(`${source.pop()}\n`);
  }
  return new TextEncoder().encode(`${JSON.stringify(notebook, null, 1)}\n`);
}

const { names, check, output } = parsedArguments();
const notebooks = notebooksNamed(names);
await outputOf(PYTHON, ["-c", "import nbconvert"]).catch(() => {
  quit(`Jupyter's nbconvert is missing. Install it with "${PYTHON} -m pip install nbconvert", or set PYTHON.`, 1);
});
if (output !== undefined) await Deno.mkdir(output, { recursive: true });

const scratch = await Deno.makeTempDir({ prefix: "spamm-notebooks-" });
addEventListener("unload", () => Deno.removeSync(scratch, { recursive: true }));
Deno.addSignalListener("SIGINT", () => Deno.exit(130));

for (const path of notebooks) {
  const start = performance.now();
  const name = basename(path);
  try {
    const executed = await execute(path, scratch);
    if (!check) await writeAtomically(output === undefined ? path : join(output, name), executed);
    const seconds = (performance.now() - start) / 1000;
    console.log(`${name}: ok, ${seconds.toFixed(1)} s, ${(executed.length / 1e6).toFixed(2)} MB`);
  } catch (error) {
    console.error(`${name}: FAILED\n${(error as Error).message}\n`);
    Deno.exitCode = 1;
  }
}
