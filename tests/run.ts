/** `deno task test [FILE or FLAG...]`: runs the tests, and the examples in JSDoc and the docs. */
import config from "../deno.json" with { type: "json" };

const root = new URL("..", import.meta.url);

function deno(args: string[], output: "inherit" | "null"): Promise<Deno.CommandStatus> {
  const signal = output === "null" ? AbortSignal.timeout(20_000) : undefined;
  return new Deno.Command(Deno.execPath(), { args, cwd: root, stdout: output, stderr: output, signal }).spawn().status;
}

/** The project's import map, with a stand-in for the one package that comes from JSR. */
function offlineImportMap(): string {
  const own = Object.entries(config.exports).map(([name, path]) => [config.name + name.slice(1), new URL(path, root)]);
  const standIn = new URL("support/assert.ts", import.meta.url);
  const imports = { ...config.imports, ...Object.fromEntries(own), "@std/assert": standIn };
  return `data:application/json,${encodeURIComponent(JSON.stringify({ imports }))}`;
}

const flags = ["--allow-all", "--no-check", "--doc"];
if (!(await deno(["eval", 'import "@std/assert"'], "null")).success) {
  console.log("JSR cannot be reached, so tests/support/assert.ts stands in for @std/assert.");
  flags.push(`--import-map=${offlineImportMap()}`);
}
Deno.exit((await deno(["test", ...flags, ...Deno.args], "inherit")).code);
