/** `onnx.ts N INPUT OUTPUT`: squares an f32 matrix with ONNX Runtime's MatMul on one thread, and prints the milliseconds. */
import { Buffer } from "node:buffer";

/** One field of a protocol buffer. Every number and length here is below 128, and so takes one byte. */
function field(tag: number, ...parts: (number | string | Uint8Array)[]): Uint8Array {
  if (typeof parts[0] === "number") return Uint8Array.of(tag << 3, parts[0]);
  const body = Buffer.concat(parts.map((part) => Buffer.from(part as string)));
  return Uint8Array.of(tag << 3 | 2, body.length, ...body);
}

/** A ModelProto for c = MatMul(a, b), with operator set 13. */
function model(): Uint8Array {
  const floatTensor = (tag: number, name: string) => field(tag, field(1, name), field(2, field(1, field(1, 1))));
  const node = field(1, field(1, "a"), field(1, "b"), field(2, "c"), field(4, "MatMul"));
  const graph = field(7, node, field(2, "square"), floatTensor(11, "a"), floatTensor(11, "b"), floatTensor(12, "c"));
  return Buffer.concat([field(1, 7), graph, field(8, field(2, 13))]);
}

// Named at run time, so that checking or testing the project does not download its 200 MB.
const PACKAGE = "npm:onnxruntime-node@1.31.1";
const { InferenceSession, Tensor } = await import(PACKAGE);
const n = Number(Deno.args[0]);
const [, source, target] = Deno.args;
const session = await InferenceSession.create(model(), { intraOpNumThreads: 1, interOpNumThreads: 1 });
const a = new Tensor("float32", new Float32Array(Deno.readFileSync(source).buffer), [n, n]);

await session.run({ a, b: a });
const start = performance.now();
const { c } = await session.run({ a, b: a });
console.log(String(performance.now() - start));
Deno.writeFileSync(target, new Uint8Array(c.data.buffer));
