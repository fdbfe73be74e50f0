/** What a command is, and how its arguments are parsed. */
import { parseArgs } from "node:util";
import type { Flag, Flags } from "./flags.ts";

/** A wrong call, as opposed to a failure: its exit status is 2. */
export class UsageError extends Error {}

/** What a command has to say: `data` with `--json`, and `text` without. */
export interface Report {
  data: object;
  text: string;
}

export interface Command {
  summary: string;
  /** The names of the positional arguments, all of them required. */
  operands: string[];
  flags: Record<string, Flag<unknown>>;
  examples: string[];
  /** Resolves to nothing on the ranks of an MPI job that keep quiet. */
  run(operands: string[], flags: Flags): Promise<Report | undefined>;
}

export function parse(name: string, command: Command, args: string[]): { operands: string[]; flags: Flags } {
  const options = Object.fromEntries(
    Object.entries(command.flags).map(([flag, { value, short }]) => {
      return [flag, { type: value ? "string" as const : "boolean" as const, ...short && { short } }];
    }),
  );
  // Not strict, since its own messages speak of parseArgs and not of the call.
  const { tokens, positionals } = parseArgs({ args, options, strict: false, tokens: true });

  const flags: Record<string, unknown> = {};
  for (const token of tokens) {
    if (token.kind !== "option") continue;
    if (!Object.hasOwn(command.flags, token.name)) throw new UsageError(`${name} has no option ${token.rawName}`);
    if (Object.hasOwn(flags, token.name)) throw new UsageError(`--${token.name} is given twice`);
    flags[token.name] = valueOf(`--${token.name}`, command.flags[token.name], token.value);
  }
  if (positionals.length !== command.operands.length) {
    const given = positionals.length === 0 ? "none" : positionals.join(" ");
    throw new UsageError(`${name} takes ${command.operands.join(" ")}, but got ${given}`);
  }
  for (const [flag, { required, value }] of Object.entries(command.flags)) {
    if (required && !Object.hasOwn(flags, flag)) throw new UsageError(`${name} needs --${flag} ${value}`);
  }
  for (const [one, other] of [["tolerance", "max-error"], ["reorder", "mpi"]]) {
    if (one in flags && other in flags) throw new UsageError(`Give either --${one} or --${other}, and not both`);
  }
  return { operands: positionals, flags };
}

function valueOf(name: string, flag: Flag<unknown>, text: string | undefined): unknown {
  if (!flag.value) {
    if (text !== undefined) throw new UsageError(`${name} takes no value`);
  } else if (!text?.trim() || text.startsWith("--")) throw new UsageError(`${name} needs a value: ${flag.value}`);
  return asUsage(() => flag.parse(text!, name));
}

/** Runs a check whose failure is the caller's mistake. */
export function asUsage<T>(check: () => T): T {
  try {
    return check();
  } catch (cause) {
    throw new UsageError((cause as Error).message, { cause });
  }
}
