/**
 * The `spamm` command: multiply, purify, inspect, convert and plot matrices in files. Run it with `--help`.
 *
 * @module
 */
import config from "../../deno.json" with { type: "json" };
import { setting } from "../ffi/loader.ts";
import { type Command, parse, UsageError } from "./command.ts";
import { convert } from "./commands/convert.ts";
import { density } from "./commands/density.ts";
import { info } from "./commands/info.ts";
import { multiply } from "./commands/multiply.ts";
import { plot } from "./commands/plot.ts";
import { commandHelp, generalHelp } from "./help.ts";

const COMMANDS: Record<string, Command> = { multiply, density, info, convert, plot };

function isLaterRank(): boolean {
  return Number(setting("OMPI_COMM_WORLD_RANK") ?? setting("PMI_RANK") ?? setting("SLURM_PROCID")) > 0;
}

/** What to print on standard output. */
async function respond(args: string[]): Promise<string | undefined> {
  const beforeDashes = args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
  const asks = (...flags: string[]): boolean => beforeDashes.some((arg) => flags.includes(arg));
  if (asks("--version", "-V")) {
    return asks("--json") ? JSON.stringify({ version: config.version }) : `spamm ${config.version}`;
  }

  const at = args.findIndex((arg) => !["--json", "--help", "-h", "help"].includes(arg));
  const name = args[at];
  const wantsHelp = asks("--help", "-h") || args[0] === "help";
  if (at < 0 && wantsHelp) return generalHelp(COMMANDS);
  if (!Object.hasOwn(COMMANDS, name)) {
    const problem = at < 0 ? "A command is missing" : `There is no command ${JSON.stringify(name)}`;
    throw new UsageError(`${problem}: choose from ${Object.keys(COMMANDS).join(", ")}`);
  }
  if (wantsHelp) return commandHelp(name, COMMANDS[name]);

  const { operands, flags } = parse(name, COMMANDS[name], args.toSpliced(at, 1));
  const report = await COMMANDS[name].run(operands, flags);
  return report && (flags.json ? JSON.stringify(report.data) : report.text);
}

/**
 * Runs the command line on the given arguments, and resolves to its exit status: 2 for a wrong call, and 1 for a
 * failure. With `SPAMM_DEBUG` set, a failure shows its stack.
 *
 * @example
 * ```ts
 * import { main } from "@spamm/spamm/cli";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(await main(["--version"]), 0);
 * ```
 */
export async function main(args: string[]): Promise<number> {
  try {
    const output = await respond(args);
    if (output !== undefined) console.log(output);
    return 0;
  } catch (error) {
    if (error instanceof UsageError && args.includes("--mpi") && isLaterRank()) {
      // Rank 0 reports it. The launcher would end that rank as soon as this one fails.
      await new Promise((resume) => setTimeout(resume, 2000));
      return 2;
    }
    console.error(setting("SPAMM_DEBUG") ? error : `spamm: ${(error as Error).message}`);
    if (!(error instanceof UsageError)) return 1;
    console.error(`Try "spamm ${Object.hasOwn(COMMANDS, args[0]) ? `${args[0]} ` : ""}--help".`);
    return 2;
  }
}

if (import.meta.main) Deno.exit(await main(Deno.args));
