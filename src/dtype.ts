/** The type of a matrix's elements: single or double precision. */
export type DType = "f32" | "f64";

export type Elements = Float32Array<ArrayBuffer> | Float64Array<ArrayBuffer>;

export interface ElementsType {
  BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBuffer, byteOffset: number, length: number): Elements;
}

export const DTYPES: readonly DType[] = ["f32", "f64"];

export const ARRAY_OF: Record<DType, ElementsType> = { f32: Float32Array, f64: Float64Array };

/** The unit roundoff. */
export const EPSILON: Record<DType, number> = { f32: 2 ** -24, f64: 2 ** -53 };
/** The least and the largest positive number. */
export const SMALLEST: Record<DType, number> = { f32: 2 ** -149, f64: Number.MIN_VALUE };
export const LARGEST: Record<DType, number> = { f32: 2 ** 128 - 2 ** 104, f64: Number.MAX_VALUE };
