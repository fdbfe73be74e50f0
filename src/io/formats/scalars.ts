/** NumPy's types of element, and their conversion to floats. */
import type { DType, Elements } from "../../dtype.ts";

/** One of NumPy's types of number. */
export interface Scalar {
  /** The size of one element. */
  bytes: number;
  /** Whether an element is two floats: the real part, and then the imaginary one. */
  isComplex: boolean;
  /** The dtype that a matrix of these gets by default. */
  dtype: DType;
  /** Converts elements to floats. The bytes must start at the start of their buffer, and may be overwritten. */
  decode(bytes: Uint8Array<ArrayBuffer>): Elements;
}

type Decoder = (buffer: ArrayBuffer, count: number) => Elements;

function makeWideningDecoder(
  Type: new (buffer: ArrayBuffer, offset: number, length: number) => ArrayLike<number>,
): Decoder {
  return (buffer, count) => new Float64Array(new Type(buffer, 0, count));
}

/** Converts in place, and in 32-bit halves, since a BigInt for each element would be slow. */
function makeInt64Decoder(High: Int32ArrayConstructor | Uint32ArrayConstructor): Decoder {
  return (buffer, count) => {
    const low = new Uint32Array(buffer, 0, 2 * count);
    const high = new High(buffer, 0, 2 * count);
    const values = new Float64Array(buffer, 0, count);
    for (let e = 0; e < count; e++) values[e] = high[2 * e + 1] * 2 ** 32 + low[2 * e];
    return values;
  };
}

/**
 * Decodes x86's 80 bits, which are padded to `size` with any bytes. Other processors give the same name to other
 * layouts, which are refused.
 */
function makeLongDoubleDecoder(size: number): Decoder {
  return (buffer, count) => {
    const view = new DataView(buffer);
    const values = new Float64Array(count);
    let invalid = false;
    let hasTopBits = false;
    let hasExponent = false;
    for (let e = 0; e < count; e++) {
      const at = e * size;
      const high = view.getUint32(at + 4, true);
      const signAndExponent = view.getUint16(at + 8, true);
      const exponent = signAndExponent & 0x7fff;
      const mantissa = (high * 2 ** 32 + view.getUint32(at, true)) / 2 ** 63;
      const power = exponent - 16383;
      // In two steps, since a power of two below 2⁻¹⁰⁷⁴ is zero.
      const magnitude = mantissa * 2 ** (power >> 1) * 2 ** ((power + 1) >> 1);
      if (exponent === 0x7fff && mantissa > 1) values[e] = NaN;
      else values[e] = signAndExponent >> 15 ? -magnitude : magnitude;
      // x86 stores the mantissa's leading 1.
      invalid ||= exponent === 0 ? mantissa !== 0 : high < 2 ** 31;
      hasExponent ||= exponent !== 0;
      hasTopBits ||= view.getUint16(at + size - 2, true) !== 0;
    }
    // A short number in quadruple precision looks like x86's zero, with bits set in the padding.
    if (!invalid && (hasExponent || !hasTopBits)) return values;
    throw new TypeError("its long doubles do not have x86's layout. Save array.astype(float) instead");
  };
}

const DECODERS: Record<string, Decoder> = {
  f2: (buffer, count) => new Float32Array(new Float16Array(buffer, 0, count)),
  f4: (buffer, count) => new Float32Array(buffer, 0, count),
  f8: (buffer, count) => new Float64Array(buffer, 0, count),
  f12: makeLongDoubleDecoder(12),
  f16: makeLongDoubleDecoder(16),
  b1: (buffer, count) => new Float64Array(new Uint8Array(buffer, 0, count)).map(Math.sign),
  i1: makeWideningDecoder(Int8Array),
  i2: makeWideningDecoder(Int16Array),
  i4: makeWideningDecoder(Int32Array),
  i8: makeInt64Decoder(Int32Array),
  u1: makeWideningDecoder(Uint8Array),
  u2: makeWideningDecoder(Uint16Array),
  u4: makeWideningDecoder(Uint32Array),
  u8: makeInt64Decoder(Uint32Array),
};

/** What to tell the user about the types that are not read, by their first character. */
const REFUSALS: Record<string, string> = {
  O: "it holds pickled Python objects, which are never loaded. Save array.astype(float), or use scipy.sparse.save_npz",
  "[": "it holds a structured array. Save one of its fields",
};

function swapByteOrder(bytes: Uint8Array, size: number): void {
  for (let start = 0; start < bytes.length; start += size) {
    let high = start + size - 1;
    for (let low = start; low < high; low++) {
      const byte = bytes[low];
      bytes[low] = bytes[high];
      bytes[high] = byte;
      high--;
    }
  }
}

/**
 * Looks up a type, or throws if it is not one of numbers.
 *
 * @param descr Such as `<f8`. Native byte order is little-endian on every platform that has a library.
 */
export function parseDescr(descr: string): Scalar {
  const whole = descr.replace(/^[<>|=]/, "");
  const isComplex = /^c(8|16|24|32)$/.test(whole);
  const code = isComplex ? `f${Number(whole.slice(1)) / 2}` : whole;
  const size = Number(code.slice(1));
  if (!Object.hasOwn(DECODERS, code)) {
    throw new TypeError(REFUSALS[code[0]] ?? `its dtype ${JSON.stringify(descr)} is not a type of number`);
  }
  return {
    bytes: isComplex ? 2 * size : size,
    isComplex,
    dtype: code === "f2" || code === "f4" ? "f32" : "f64",
    decode(bytes) {
      if (descr[0] === ">") swapByteOrder(bytes, size);
      return DECODERS[code](bytes.buffer, bytes.length / size);
    },
  };
}
