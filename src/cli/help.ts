/** The text of `--help`, made from the commands' own descriptions. */
import type { Command } from "./command.ts";
import { table } from "./text.ts";

function synopsis(name: string, { operands, flags }: Command): string {
  const required = Object.entries(flags).filter(([, flag]) => flag.required);
  return ["spamm", name, ...operands, ...required.map(([flag, { value }]) => `--${flag} ${value}`)].join(" ");
}

const examples = (lines: string[]): string => `Examples:\n${table(lines.map((line) => [line]))}`;

export function generalHelp(commands: Record<string, Command>): string {
  return `Fast products of matrices with decay.

Usage:
${table(Object.entries(commands).map(([name, command]) => [synopsis(name, command), command.summary]))}

${examples(Object.values(commands).map((command) => command.examples[0]))}

Matrices are .npy, .npz, Matrix Market (.mtx) or delimited text (.csv, .tsv, .txt), with or without .gz.
"spamm COMMAND --help" lists a command's options, --json prints its report as JSON, and --version the version.
The exit status is 2 for a wrong call, and 1 for a failure.`;
}

export function commandHelp(name: string, command: Command): string {
  const flags = Object.entries(command.flags).map(([flag, { short, value = "", help }]) => {
    return [`${short ? `-${short},` : "   "} --${flag} ${value}`, help];
  });
  return `${command.summary}.

Usage: ${synopsis(name, command)} [options]

Options:
${table(flags)}

${examples(command.examples)}`;
}
