/** From the results of the module's functions to the values of a reply. */
import { Matrix } from "../../mod.ts";
import { ComplexMatrix, type ComplexVector } from "../complex/mod.ts";
import { type Channel, Payload } from "./channel.ts";

/** Whether a value is a real or a complex matrix. */
export function isMatrix(value: unknown): value is Matrix | ComplexMatrix {
  return value instanceof Matrix || value instanceof ComplexMatrix;
}

/** Encodes the values of one message, and collects their arrays in `payload`. */
export class Encoder {
  readonly payload: Payload = new Payload();

  /** @param isSparse Whether matrices go as triplets. */
  constructor(readonly channel: Channel, readonly isSparse = false) {}

  encode(value: unknown): unknown {
    if (typeof value === "number" && !Number.isFinite(value)) return { type: "number", text: String(value) };
    if (typeof value !== "object" || value === null) return value;
    if (Array.isArray(value)) return value.map((item) => this.encode(item));
    if (isMatrix(value)) {
      const { rows, cols, dtype } = value;
      const elements = this.isSparse ? this.#addTriplets(value) : this.#addDense(value);
      return { ...elements, rows, cols, dtype, complex: value instanceof ComplexMatrix };
    }
    if (value instanceof Float64Array) return { type: "vector", count: value.length, offset: this.payload.add(value) };
    if ("re" in value && value.re instanceof Float64Array) {
      const offset = this.payload.add(interleaveParts(value as ComplexVector));
      return { type: "vector", count: value.re.length, offset, complex: true };
    }
    const fields = Object.fromEntries(Object.entries(value).map(([name, field]) => [name, this.encode(field)]));
    return "re" in value ? { type: "complex", ...fields } : fields;
  }

  #addDense(matrix: Matrix | ComplexMatrix): object {
    const Elements = matrix.dtype === "f32" ? Float32Array : Float64Array;
    const length = matrix.rows * matrix.cols * (matrix instanceof ComplexMatrix ? 2 : 1);
    const { buffer, byteOffset } = this.channel.borrow(length * Elements.BYTES_PER_ELEMENT);
    const elements = matrix.toDense({ into: new Elements(buffer, byteOffset, length) });
    return { type: "dense", offset: this.payload.add(elements) };
  }

  #addTriplets(matrix: Matrix | ComplexMatrix): object {
    const triplets = matrix.toTriplets();
    const count = triplets.i.length;
    const values = "values" in triplets ? triplets.values : interleaveParts(triplets);
    const offset = this.payload.add(triplets.i, triplets.j, matrix.dtype === "f32" ? new Float32Array(values) : values);
    return { type: "sparse", count, offset };
  }
}

function interleaveParts({ re, im }: ComplexVector): Float64Array {
  return new Float64Array(2 * re.length).map((_, e) => (e % 2 === 0 ? re : im)[Math.floor(e / 2)]);
}
