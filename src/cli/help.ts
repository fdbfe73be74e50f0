/** The text of `--help`, made from the commands' own descriptions. */
import type { Command } from "./command.ts";
import { formatTable } from "./text.ts";

function formatSynopsis(name: string, { operands, flags }: Command): string {
  const required = Object.entries(flags).filter(([, flag]) => flag.required);
  return ["spamm", name, ...operands, ...required.map(([flag, { value }]) => `--${flag} ${value}`)].join(" ");
}

function formatExamples(lines: string[]): string {
  return `Examples:\n${formatTable(lines.map((line) => [line]))}`;
}

/** The text of `spamm --help`. */
export function formatGeneralHelp(commands: Record<string, Command>): string {
  return `Fast products of matrices with decay.

Usage:
${formatTable(Object.entries(commands).map(([name, command]) => [formatSynopsis(name, command), command.summary]))}

${formatExamples(Object.values(commands).map((command) => command.examples[0]))}

Matrices are .npy, .npz, Matrix Market (.mtx) or delimited text (.csv, .tsv, .txt), with or without .gz.
"spamm COMMAND --help" lists a command's options, --json prints its report as JSON, and --version the version.
The exit status is 2 for a wrong call, and 1 for a failure.`;
}

/** The text of `spamm COMMAND --help`. */
export function formatCommandHelp(name: string, command: Command): string {
  const flags = Object.entries(command.flags).map(([flag, { short, value = "", help }]) => {
    const shortForm = short ? `-${short},` : "   ";
    return [`${shortForm} --${flag} ${value}`, help];
  });
  const options = flags.length > 0 ? ` [options]\n\nOptions:\n${formatTable(flags)}` : "";
  return `${command.summary}.

Usage: ${formatSynopsis(name, command)}${options}

${formatExamples(command.examples)}`;
}
