/** Fills in the job struct of a phase, and calls the phase. */
import type { DType } from "../dtype.ts";
import { isPointer, type Struct } from "./declarations.ts";
import { CONTROL, JOBS, STRUCTS } from "./interface.ts";
import { openInBackground, routines, system } from "./kernels.ts";
import { blockingControl, throwIfStopped } from "./stop.ts";

export type Phase = keyof typeof JOBS;

type Value<Type> = Type extends `${string}*` ? ArrayBufferView | null : Type extends "bool" ? boolean : number;
type Values<Fields> = { [Field in keyof Fields]: Value<Fields[Field]> };

/** The arguments of a phase, by name. Whoever runs the job adds the control. */
export type Job<Name extends Phase> = Values<Omit<typeof JOBS[Name]["fields"], "control">>;

export type Call = { [Name in Phase]: { phase: Name; job: Job<Name>; dtype: DType; kernel?: string } }[Phase];

export type Control = Uint32Array<ArrayBuffer>;

export function createControl(): Control {
  return new Uint32Array(new ArrayBuffer(4 * CONTROL.words));
}

/** As many threads as the work can keep busy, but at least one and at most those that are allowed. */
export function limitThreads(allowed: number, worthwhile: number): number {
  return Math.max(1, Math.min(allowed, Math.floor(worthwhile)));
}

const JOB_BYTES = Math.max(...Object.values(JOBS).map(({ bytes }) => bytes));

// A blocking call is over before the next begins, so all of them share this.
const blockingStruct = new DataView(new ArrayBuffer(JOB_BYTES));

interface Field {
  name: string;
  offset: number;
  type: string;
}

/** For each phase, its fields, with "pointer" for every type of pointer. */
const FIELDS = new Map(Object.entries<Struct>(JOBS).map(([phase, struct]) => [phase, listFields(struct)]));

function listFields({ fields, offsets }: Struct): Field[] {
  return Object.entries(fields).map(([name, type]) => {
    return { name, offset: offsets[name], type: isPointer(type) ? "pointer" : type };
  });
}

export function callNow({ phase, job, dtype, kernel }: Call): void {
  writeStruct(blockingStruct, FIELDS.get(phase)!, job, blockingControl);
  routines(dtype, kernel)[phase](blockingStruct.buffer);
  throwIfStopped();
}

/** Runs the phase on another thread, and settles when native code has let go of the arrays. */
export function callLater({ phase, job, dtype, kernel }: Call, control: Control): Promise<unknown> {
  const struct = new DataView(new ArrayBuffer(JOB_BYTES));
  const arrays = writeStruct(struct, FIELDS.get(phase)!, job, control);
  // Deno keeps a call's arguments alive, even if its Worker is terminated, but cannot see into the struct. So the
  // arrays also go as further arguments, which the C function ignores.
  return openInBackground(phase, 1 + arrays.length, dtype, kernel)(struct.buffer, ...arrays);
}

const TERM_FIELDS = listFields(STRUCTS.term);

/** An array of native `term` structs. It does not keep their arrays alive. */
export function writeTerms(terms: Values<typeof STRUCTS.term.fields>[]): DataView {
  const { bytes } = STRUCTS.term;
  const buffer = new ArrayBuffer(terms.length * bytes);
  terms.forEach((term, index) => writeStruct(new DataView(buffer, index * bytes), TERM_FIELDS, term));
  return new DataView(buffer);
}

/** @returns What each pointer of the struct points to. */
function writeStruct(into: DataView, fields: Field[], job: Record<string, unknown>, control?: Control): unknown[] {
  const { storeAddress } = system();
  const buffer = into.buffer as ArrayBuffer;
  const arrays: unknown[] = [];
  for (const { name, offset, type } of fields) {
    const value = name === "control" ? control : job[name];
    if (type === "pointer") {
      storeAddress(buffer, into.byteOffset + offset, value as BufferSource | null);
      arrays.push(value);
    } else if (type === "uint32_t") into.setUint32(offset, value as number, true);
    else if (type === "int32_t") into.setInt32(offset, value as number, true);
    else if (type === "float") into.setFloat32(offset, value as number, true);
    else if (type === "double") into.setFloat64(offset, value as number, true);
    else if (type === "bool") into.setUint8(offset, Number(value));
    else throw new TypeError(`A job cannot have a field of type ${type}`);
  }
  return arrays;
}
