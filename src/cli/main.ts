/**
 * The `spamm` command: products, density matrices and matrix functions, from and to files. Run it with `--help`.
 *
 * @module
 */
import { setting } from "../ffi/loader.ts";
import { type Command, parseCall, UsageError } from "./command.ts";
import { convert } from "./commands/convert.ts";
import { density, response } from "./commands/density.ts";
import { exp, inverse, inverseSqrt, sqrt } from "./commands/functions.ts";
import { info } from "./commands/info.ts";
import { multiply } from "./commands/multiply.ts";
import { plot } from "./commands/plot.ts";
import { serve } from "./commands/serve.ts";
import { formatCommandHelp, formatGeneralHelp } from "./help.ts";

const COMMANDS: Record<string, Command> = {
  multiply,
  density,
  response,
  inverse,
  sqrt,
  "inverse-sqrt": inverseSqrt,
  exp,
  info,
  convert,
  plot,
  serve,
};

/** That of deno.json, which the package's npm form does not have. A test holds the two together. */
const VERSION = "0.1.0";

/** How long the other ranks leave rank 0 to report a wrong call. A launcher ends all ranks as soon as one fails. */
const REPORT_WAIT_MS = 2000;

/** Asks the launcher's variables, since a wrong call is found before MPI starts. */
function isRankAboveZero(): boolean {
  return Number(setting("OMPI_COMM_WORLD_RANK") ?? setting("PMI_RANK") ?? setting("SLURM_PROCID")) > 0;
}

/** Runs a call, and returns what to print on standard output. */
async function runCall(args: string[]): Promise<string | undefined> {
  const beforeDashes = args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
  const hasFlag = (...flags: string[]): boolean => beforeDashes.some((arg) => flags.includes(arg));
  if (hasFlag("--version", "-V")) {
    return hasFlag("--json") ? JSON.stringify({ version: VERSION }) : `spamm ${VERSION}`;
  }

  const nameIndex = args.findIndex((arg) => !["--json", "--help", "-h", "help"].includes(arg));
  const name = args[nameIndex];
  const wantsHelp = hasFlag("--help", "-h") || args[0] === "help";
  if (nameIndex < 0 && wantsHelp) return formatGeneralHelp(COMMANDS);
  if (!Object.hasOwn(COMMANDS, name)) {
    const problem = nameIndex < 0 ? "A command is missing" : `There is no command ${JSON.stringify(name)}`;
    throw new UsageError(`${problem}: choose from ${Object.keys(COMMANDS).join(", ")}`);
  }
  if (wantsHelp) return formatCommandHelp(name, COMMANDS[name]);

  const { operands, flags } = parseCall(name, COMMANDS[name], args.toSpliced(nameIndex, 1));
  const report = await COMMANDS[name].run(operands, flags);
  if (!report) return undefined;
  return flags.json ? JSON.stringify(report.data) : report.text;
}

/**
 * Runs the command line. With `SPAMM_DEBUG` set, a failure shows its stack.
 *
 * @param args The arguments that follow `spamm`.
 * @returns The exit status: 0 for success, 1 for a failure, and 2 for a wrong call.
 *
 * @example
 * ```ts
 * import { main } from "@spamm/spamm/cli";
 *
 * const status = await main(["--version"]);
 * console.log(status); // 0
 * ```
 */
export async function main(args: string[]): Promise<number> {
  try {
    const output = await runCall(args);
    if (output !== undefined) console.log(output);
    return 0;
  } catch (error) {
    if (error instanceof UsageError && args.includes("--mpi") && isRankAboveZero()) {
      await new Promise((resume) => setTimeout(resume, REPORT_WAIT_MS));
      return 2;
    }
    console.error(setting("SPAMM_DEBUG") ? error : `spamm: ${(error as Error).message}`);
    if (!(error instanceof UsageError)) return 1;
    const command = Object.hasOwn(COMMANDS, args[0]) ? `spamm ${args[0]}` : "spamm";
    console.error(`Try "${command} --help".`);
    return 2;
  }
}

if (import.meta.main) Deno.exit(await main(Deno.args));
