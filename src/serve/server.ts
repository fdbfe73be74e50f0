/** `spamm serve`: runs the module's functions for another program, and keeps values for it between calls. */
import * as real from "../../mod.ts";
import * as complex from "../complex/mod.ts";
import { Channel, type Message } from "./channel.ts";
import { Decoder } from "./decode.ts";
import { Encoder, isMatrix } from "./encode.ts";

/** It rises when a client of the last version could misread a reply, or be misread. */
const PROTOCOL_VERSION = 1;
const PARENT_CHECK_MS = 200;

/** Each call's function, by its name in both the real and the complex module. */
const CALLS: Record<string, keyof typeof real & keyof typeof complex> = {
  multiply: "multiplyAsync",
  density: "density",
  response: "response",
  inverse: "inverse",
  inverseSqrt: "inverseSqrt",
  inverseCholesky: "inverseCholesky",
  sqrt: "sqrt",
  sign: "sign",
  exp: "exp",
  chebyshev: "chebyshev",
  solve: "solve",
  spectralBounds: "spectralBounds",
};

/** The parts of a request, in the order in which they are done. */
interface Request {
  release?: string[];
  store?: Record<string, unknown>;
  call?: string;
  args?: unknown[];
  options?: Record<string, unknown>;
  keep?: string;
  sparse?: boolean;
}

const REQUEST_FIELDS = ["release", "store", "call", "args", "options", "keep", "sparse"];

/** Answers requests until the input ends. Only a stream that cannot be followed any further is an error. */
export async function serveRequests(): Promise<void> {
  // The end of the input would go unseen during a long call.
  const parent = Deno.ppid;
  Deno.unrefTimer(setInterval(() => Deno.ppid === parent || Deno.exit(1), PARENT_CHECK_MS));

  const warnings: string[] = [];
  console.warn = (warning: string) => warnings.push(warning);

  const channel = new Channel();
  const session = new Session(channel);
  channel.send({ protocol: PROTOCOL_VERSION, calls: Object.keys(CALLS) });
  for (let message; (message = await channel.wait());) {
    const { content, encoder } = await session.answer(message);
    channel.send({ ...content, warnings: warnings.splice(0) }, encoder?.payload);
  }
}

class Session {
  readonly #handles = new Map<string, unknown>();
  /** Matrices and solutions that this request has made, or has taken a handle from. */
  #loose: unknown[] = [];

  constructor(readonly channel: Channel) {}

  async answer({ text, data }: Message): Promise<{ content: object; encoder?: Encoder }> {
    if (!data) return { content: { error: { kind: "MemoryError", message: "There is no memory for the request" } } };
    const decoder = new Decoder({
      data,
      findHandle: (name) => this.#findHandle(name),
      callBack: (name, argument) => this.#callBack(name, argument),
    });
    try {
      const request = parseRequest(text);
      const result = await this.#run(request, decoder);
      this.channel.recycle();
      const encoder = new Encoder(this.channel, request.sparse);
      return { content: { result: encoder.encode(result) }, encoder };
    } catch (error) {
      return { content: { error: describeError(error as Error) } };
    } finally {
      this.#loose.push(...decoder.matrices.values());
      this.#disposeOfLoose();
    }
  }

  async #run(request: Request, decoder: Decoder): Promise<unknown> {
    const { release = [], store = {}, call, args = [], options = {}, keep } = request;
    const decodeFields = (fields: object): [string, unknown][] => {
      return Object.entries(fields).map(([name, value]) => [name, decoder.decodeNamed(value, name)]);
    };
    for (const name of release) this.#release(name);
    for (const [name, value] of decodeFields(store)) this.#keep(name, value);
    if (call === undefined) return null;
    if (!Object.hasOwn(CALLS, call)) {
      throw new TypeError(`There is no call ${JSON.stringify(call)}: choose from ${Object.keys(CALLS).join(", ")}`);
    }

    const operands = args.map((value, index) => decoder.decodeNamed(value, `Argument ${index + 1}`));
    const settings = Object.fromEntries(decodeFields(options));
    const isComplex = [...operands, ...Object.values(settings)].some((value) => "im" in Object(value));
    const run = (isComplex ? complex : real)[CALLS[call]] as (...args: unknown[]) => Promise<unknown>;
    const result = await run(...operands, settings);
    this.#loose.push(result);
    if (keep !== undefined) this.#keep(keep, result);
    return result;
  }

  #findHandle(name: string): unknown {
    if (!this.#handles.has(name)) throw new RangeError(`There is no handle ${JSON.stringify(name)}`);
    return this.#handles.get(name);
  }

  #keep(name: string, value: unknown): void {
    this.#release(name);
    this.#handles.set(name, value);
  }

  #release(name: string): void {
    this.#loose.push(this.#handles.get(name));
    this.#handles.delete(name);
  }

  #disposeOfLoose(): void {
    const kept = new Set([...this.#handles.values()].flatMap(listMatrices));
    for (const matrix of this.#loose.flatMap(listMatrices)) if (!kept.has(matrix)) matrix[Symbol.dispose]();
    this.#loose = [];
  }

  #callBack(name: string, argument: unknown): unknown {
    const encoder = new Encoder(this.channel);
    this.channel.send({ function: name, argument: encoder.encode(argument) }, encoder.payload);
    return JSON.parse(this.channel.receive().text).result;
  }
}

function parseRequest(text: string): Request {
  const request = JSON.parse(text);
  const unknown = Object.keys(request).find((name) => !REQUEST_FIELDS.includes(name));
  if (unknown === undefined) return request;
  throw new TypeError(`A request has no field ${JSON.stringify(unknown)}. It takes ${REQUEST_FIELDS.join(", ")}`);
}

/** A matrix itself, or those among the fields of a solution. */
function listMatrices(value: unknown): Disposable[] {
  return isMatrix(value) ? [value] : Object.values(value ?? {}).filter(isMatrix);
}

function describeError(error: Error): { kind: string; message: string } {
  // V8 throws a plain RangeError when the system refuses an array.
  const isShortage = error.constructor.name === "MemoryError" || error.message === "Array buffer allocation failed";
  return { kind: isShortage ? "MemoryError" : error.name, message: error.message };
}
