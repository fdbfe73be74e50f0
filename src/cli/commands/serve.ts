import { serveRequests } from "../../serve/server.ts";
import { type Command, UsageError } from "../command.ts";

/** `spamm serve` */
export const serve: Command = {
  summary: "Answer another program on standard input and output",
  operands: [],
  flags: {},
  examples: ["spamm serve < requests.bin > replies.bin"],

  async run() {
    if (Deno.stdin.isTerminal()) throw new UsageError("serve reads binary messages from a program, not a terminal");
    await serveRequests();
    return undefined;
  },
};
