/** From the values of a request to the arguments of the module's functions. */
import { type DType, fermi, Matrix } from "../../mod.ts";
import { ComplexMatrix } from "../complex/mod.ts";

/** Any value that JSON cannot hold. Each type has only some of the fields. */
interface Tagged {
  type: string;
  dtype: DType;
  complex?: boolean;
  rows: number;
  cols: number;
  order?: "row" | "column";
  count: number;
  offset: number;
  name: string;
  text: string;
  re: unknown;
  im: unknown;
  chemicalPotential: number;
  temperature: number;
}

/** What values may refer to. */
export interface Sources {
  data: Uint8Array<ArrayBuffer>;
  findHandle(name: string): unknown;
  /** Has the client evaluate its function of this name. */
  callBack(name: string, argument: unknown): unknown;
}

const ARRAYS = { f32: Float32Array, f64: Float64Array, u32: Uint32Array };

/** Decodes the values of one request. */
export class Decoder {
  /** By their descriptions. One that is given twice is one object, so that Aᴴ·A is recognised. */
  readonly matrices: Map<string, Matrix | ComplexMatrix> = new Map();

  constructor(readonly sources: Sources) {}

  /** @param name What an error calls the value. */
  decodeNamed(value: unknown, name: string): unknown {
    try {
      return this.decode(value);
    } catch (error) {
      (error as Error).message = `${name}: ${(error as Error).message}`;
      throw error;
    }
  }

  decode(value: unknown): unknown {
    if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
    const tagged = value as Tagged;
    switch (tagged.type) {
      case "dense":
      case "sparse":
        return this.#decodeMatrix(tagged);
      case "vector": {
        const values = this.#readElements({ ...tagged, dtype: "f64" }, tagged.offset, tagged.count);
        return tagged.complex ? splitParts(values) : values.slice();
      }
      case "number":
        return Number(tagged.text);
      case "complex":
        return { re: this.decode(tagged.re), im: this.decode(tagged.im) };
      case "handle":
        return this.sources.findHandle(tagged.name);
      case "fermi":
        return fermi({ chemicalPotential: tagged.chemicalPotential, temperature: tagged.temperature });
      case "function":
        return (argument: unknown) => this.decode(this.sources.callBack(tagged.name, argument));
      default:
        throw new TypeError(`There is no type of value ${JSON.stringify(tagged.type)}`);
    }
  }

  #decodeMatrix(tagged: Tagged): Matrix | ComplexMatrix {
    if (tagged.dtype !== "f32" && tagged.dtype !== "f64") {
      throw new RangeError(`dtype must be "f32" or "f64", but is ${JSON.stringify(tagged.dtype)}`);
    }
    const key = JSON.stringify(tagged);
    const matrix = this.matrices.get(key) ??
      (tagged.type === "dense" ? this.#readDense(tagged) : this.#readSparse(tagged));
    this.matrices.set(key, matrix);
    return matrix;
  }

  #readDense(tagged: Tagged): Matrix | ComplexMatrix {
    const { rows, cols, order, offset, complex } = tagged;
    const elements = this.#readElements(tagged, offset, rows * cols);
    return (complex ? ComplexMatrix : Matrix).fromDense(elements, { rows, cols, order });
  }

  #readSparse(tagged: Tagged): Matrix | ComplexMatrix {
    const { rows, cols, dtype, count, offset, complex } = tagged;
    const i = this.#read("u32", offset, count);
    const j = this.#read("u32", offset + i.byteLength, count);
    const values = this.#readElements(tagged, offset + 2 * i.byteLength, count);
    const shape = { rows, cols, dtype };
    if (complex) return ComplexMatrix.fromTriplets({ i, j, ...splitParts(values) }, shape);
    return Matrix.fromTriplets({ i, j, values }, shape);
  }

  #readElements({ dtype, complex }: Tagged, offset: number, count: number): Float32Array | Float64Array {
    return this.#read(dtype, offset, complex ? 2 * count : count) as Float32Array | Float64Array;
  }

  #read(type: keyof typeof ARRAYS, offset: number, count: number): Float32Array | Float64Array | Uint32Array {
    const { data } = this.sources;
    const size = ARRAYS[type].BYTES_PER_ELEMENT;
    const isWhole = (x: number): boolean => Number.isInteger(x) && x >= 0;
    if (!isWhole(count) || !isWhole(offset) || offset % size !== 0 || offset + count * size > data.length) {
      throw new RangeError(
        `${count} numbers of ${size} bytes at offset ${offset} must be aligned, and lie within ${data.length} bytes`,
      );
    }
    return new ARRAYS[type](data.buffer, data.byteOffset + offset, count);
  }
}

function splitParts(values: Float32Array | Float64Array): { re: Float64Array; im: Float64Array } {
  const [re, im] = [0, 1].map((first) => new Float64Array(values.length / 2).map((_, e) => values[2 * e + first]));
  return { re, im };
}
