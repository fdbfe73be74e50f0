// `spamm serve` as a program in another language sees it: bytes made from docs/protocol.md alone.
import { assertAlmostEquals, assertEquals, assertMatch } from "@std/assert";
import { Buffer } from "node:buffer";
import { fileURLToPath } from "node:url";

const MAIN = fileURLToPath(new URL("../src/cli/main.ts", import.meta.url));

function frame(request, numbers = []) {
  const text = Buffer.from(typeof request === "string" ? request : JSON.stringify(request));
  const data = Buffer.from(new Float64Array(numbers).buffer);
  return Buffer.concat([Buffer.from(BigUint64Array.from([text.length, data.length], BigInt).buffer), text, data]);
}

/** Sends all the input at once, and gives the messages that come back, each with its data as `numbers`. */
async function serve(...input) {
  const streams = { stdin: "piped", stdout: "piped", stderr: "piped" };
  const server = new Deno.Command(Deno.execPath(), { args: ["run", "-A", MAIN, "serve"], ...streams }).spawn();
  await ReadableStream.from([Buffer.concat(input)]).pipeTo(server.stdin);
  const { code, stdout, stderr } = await server.output();
  const messages = [];
  for (let rest = Buffer.from(stdout); rest.length > 0;) {
    const start = 16 + Number(rest.readBigUInt64LE(0));
    const end = start + Number(rest.readBigUInt64LE(8));
    const numbers = Array.from(new Float64Array(Uint8Array.from(rest.subarray(start, end)).buffer));
    messages.push({ ...JSON.parse(rest.toString("utf8", 16, start)), numbers });
    rest = rest.subarray(end);
  }
  return { code, greeting: messages[0], replies: messages.slice(1), stderr: Buffer.from(stderr).toString() };
}

const DENSE = { type: "dense", rows: 2, cols: 2, dtype: "f64", offset: 0 };

Deno.test("the requests of docs/protocol.md run a loop", async () => {
  const page = Deno.readTextFileSync(new URL("../docs/protocol.md", import.meta.url));
  const [store, first] = Array.from(page.matchAll(/^```json\n([^]*?)^```/gm), ([, text]) => JSON.parse(text));
  const next = { ...first, options: { ...first.options, previous: { type: "handle", name: first.keep } } };
  const couplings = [-0.8, -0.9, -1];
  const cycles = couplings.map((t, cycle) => frame(cycle === 0 ? first : next, [-1, t, t, -1]));
  const { code, greeting, replies } = await serve(frame(store, [1, 0.5, 0.5, 1]), ...cycles);
  assertEquals([code, greeting.protocol, replies.length], [0, 1, 4]);
  for (const [cycle, { result, numbers }] of replies.slice(1).entries()) {
    // The bonding orbital is (1, 1) / √3.
    assertAlmostEquals(result.energy, (couplings[cycle] - 1) / 1.5, 1e-7);
    assertEquals(result.matrix, { ...DENSE, complex: false });
    assertEquals(numbers.map((element) => element.toFixed(6)), Array(4).fill("0.333333"));
  }
});

Deno.test("a result that is kept serves as an operand, and can replace itself", async () => {
  const x = { type: "handle", name: "x" };
  const square = frame({ call: "multiply", args: [x, x], keep: "x" });
  const store = frame({ store: { x: { ...DENSE, order: "column" } } }, [1, 0, 1, 1]);
  const { replies } = await serve(store, square, square, frame({ release: ["x"] }), square);
  assertEquals(replies[2].numbers, [1, 4, 0, 1]);
  assertMatch(replies[4].error.message, /no handle "x"/);
});

Deno.test("a bad request gets its error, and the next is answered", async () => {
  const exp = (matrix) => ({ call: "exp", args: [{ ...DENSE, ...matrix }] });
  const faults = [
    ["{", "SyntaxError", /JSON/],
    [{ cal: "exp" }, "TypeError", /no field "cal"/],
    [{ call: "readMatrix" }, "TypeError", /no call "readMatrix"/],
    [{ call: "toString" }, "TypeError", /no call "toString"/],
    [{ call: "multiply", args: [DENSE] }, "TypeError", /b must be a Matrix/],
    [exp({ type: "banded" }), "TypeError", /Argument 1: .*"banded"/],
    [exp({ dtype: "f16" }), "RangeError", /dtype/],
    [exp({ rows: 3 }), "RangeError", /within 32 bytes/],
    [exp({ offset: -8 }), "RangeError", /offset -8/],
    [exp({ rows: 1, offset: 4 }), "RangeError", /aligned/],
    [exp({ type: "sparse", count: 2 }), "RangeError", /row index/],
    [exp({ rows: 1 }), "RangeError", /square/],
  ];
  const requests = [...faults.map(([request]) => request), { call: "multiply", args: [DENSE, DENSE] }];
  const { code, replies } = await serve(...requests.map((request) => frame(request, [1, 2, 3, 4])));
  for (const [index, [, kind, message]] of faults.entries()) {
    assertMatch(replies[index].error.message, message);
    assertEquals(replies[index].error.kind, kind);
  }
  assertEquals([code, replies.at(-1).numbers], [0, [7, 10, 15, 22]]);
});

Deno.test("input that cannot be followed ends the server, with the cause", async () => {
  const faults = [[Buffer.from('{"call": "multiply"}\n'), /not a message/], [frame({}, [1]).subarray(0, -1), /within/]];
  for (const [input, message] of faults) {
    const { code, replies, stderr } = await serve(input);
    assertEquals([code, replies], [1, []]);
    assertMatch(stderr, message);
  }
});
