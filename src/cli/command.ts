/** What a command is, and how its arguments are parsed. */
import { parseArgs, type ParseArgsOptionsConfig } from "node:util";
import { EXCLUSIVE_FLAGS, type Flag, type Flags } from "./flags.ts";

/** A wrong call, as opposed to a failure: its exit status is 2. */
export class UsageError extends Error {}

/** What a command prints: `data` with `--json`, and `text` without. */
export interface Report {
  data: object;
  text: string;
}

/** All that the parser and the help know of a command, and how to run it. */
export interface Command {
  summary: string;
  /** The names of the positional arguments, all of them required. */
  operands: string[];
  flags: Record<string, Flag<unknown>>;
  examples: string[];
  /** @returns The report, or `undefined` on every rank of an MPI job but rank 0. */
  run(operands: string[], flags: Flags): Promise<Report | undefined>;
}

/**
 * Checks a call against its command's description, and throws a `UsageError` if it does not fit.
 *
 * @param name The command's name, for messages.
 * @param args The arguments, without that name.
 */
export function parseCall(name: string, command: Command, args: string[]): { operands: string[]; flags: Flags } {
  const options: ParseArgsOptionsConfig = {};
  for (const [flag, { value, short }] of Object.entries(command.flags)) {
    options[flag] = { type: value ? "string" : "boolean" };
    if (short) options[flag].short = short;
  }
  // The checks below replace strict mode, whose messages are written for programmers.
  const { tokens, positionals } = parseArgs({ args, options, strict: false, tokens: true });

  const flags: Record<string, unknown> = {};
  for (const token of tokens) {
    if (token.kind !== "option") continue;
    if (!Object.hasOwn(command.flags, token.name)) throw new UsageError(`${name} has no option ${token.rawName}`);
    if (Object.hasOwn(flags, token.name)) throw new UsageError(`--${token.name} is given twice`);
    flags[token.name] = parseValue(`--${token.name}`, command.flags[token.name], token.value);
  }
  if (positionals.length !== command.operands.length) {
    const given = positionals.length === 0 ? "none" : positionals.join(" ");
    throw new UsageError(`${name} takes ${command.operands.join(" ")}, but got ${given}`);
  }
  for (const [flag, { required, value }] of Object.entries(command.flags)) {
    if (required && !Object.hasOwn(flags, flag)) throw new UsageError(`${name} needs --${flag} ${value}`);
  }
  for (const [one, other] of EXCLUSIVE_FLAGS) {
    if (one in flags && other in flags) throw new UsageError(`Give either --${one} or --${other}, and not both`);
  }
  return { operands: positionals, flags };
}

function parseValue(name: string, flag: Flag<unknown>, text: string | undefined): unknown {
  if (!flag.value && text !== undefined) throw new UsageError(`${name} takes no value`);
  const isMissing = !text?.trim() || text.startsWith("--");
  if (flag.value && isMissing) throw new UsageError(`${name} needs a value: ${flag.value}`);
  return checkUsage(() => flag.parse(text ?? "", name));
}

/** Runs a check, and turns its failure into a `UsageError`. */
export function checkUsage<T>(check: () => T): T {
  try {
    return check();
  } catch (cause) {
    throw new UsageError((cause as Error).message, { cause });
  }
}
