/** NumPy's types of element, and their conversion to floats. */
import type { DType, Elements } from "../../dtype.ts";

export interface Scalar {
  bytes: number;
  /** The dtype that a matrix of these gets by default. */
  dtype: DType;
  /** The bytes start their buffer, and may be overwritten. */
  decode(bytes: Uint8Array<ArrayBuffer>): Elements;
}

type Decoder = (buffer: ArrayBuffer, count: number) => Elements;

function widened(Type: new (buffer: ArrayBuffer, offset: number, length: number) => ArrayLike<number>): Decoder {
  return (buffer, count) => new Float64Array(new Type(buffer, 0, count));
}

/** In halves, since a BigInt for each element would be slow. */
function wideIntegers(High: Int32ArrayConstructor | Uint32ArrayConstructor): Decoder {
  return (buffer, count) => {
    const low = new Uint32Array(buffer, 0, 2 * count);
    const high = new High(buffer, 0, 2 * count);
    const values = new Float64Array(buffer, 0, count);
    for (let e = 0; e < count; e++) values[e] = high[2 * e + 1] * 2 ** 32 + low[2 * e];
    return values;
  };
}

/** x86's 80 bits, padded with any bytes. Other processors give the same name to other layouts, which are refused. */
function longDoubles(size: number): Decoder {
  return (buffer, count) => {
    const view = new DataView(buffer);
    const values = new Float64Array(count);
    let foreign = false;
    let padded = false;
    let normal = false;
    for (let e = 0, at = 0; e < count; e++, at += size) {
      const high = view.getUint32(at + 4, true);
      const top = view.getUint16(at + 8, true);
      const exponent = top & 0x7fff;
      const mantissa = (high * 2 ** 32 + view.getUint32(at, true)) / 2 ** 63;
      const power = exponent - 16383;
      // In two steps, since a power of two below 2⁻¹⁰⁷⁴ is zero.
      const magnitude = mantissa * 2 ** (power >> 1) * 2 ** (power + 1 >> 1);
      values[e] = exponent === 0x7fff && mantissa > 1 ? NaN : top >> 15 ? -magnitude : magnitude;
      foreign ||= exponent === 0 ? mantissa !== 0 : high < 2 ** 31;
      normal ||= exponent !== 0;
      padded ||= view.getUint16(at + size - 2, true) !== 0;
    }
    if (!foreign && (normal || !padded)) return values;
    throw new TypeError("its long doubles do not have x86's layout. Save array.astype(float) instead");
  };
}

const DECODERS: Record<string, Decoder> = {
  f2: (buffer, count) => new Float32Array(new Float16Array(buffer, 0, count)),
  f4: (buffer, count) => new Float32Array(buffer, 0, count),
  f8: (buffer, count) => new Float64Array(buffer, 0, count),
  f12: longDoubles(12),
  f16: longDoubles(16),
  b1: (buffer, count) => new Float64Array(new Uint8Array(buffer, 0, count)).map(Math.sign),
  i1: widened(Int8Array),
  i2: widened(Int16Array),
  i4: widened(Int32Array),
  i8: wideIntegers(Int32Array),
  u1: widened(Uint8Array),
  u2: widened(Uint16Array),
  u4: widened(Uint32Array),
  u8: wideIntegers(Uint32Array),
};

const REFUSALS: Record<string, string> = {
  O: "it holds pickled Python objects, which are never loaded. Save array.astype(float), or use scipy.sparse.save_npz",
  c: "it holds complex numbers, and only real matrices are supported. Save array.real and array.imag apart",
  "[": "it holds a structured array. Save one of its fields",
};

function reverseEach(bytes: Uint8Array, size: number): void {
  for (let start = 0; start < bytes.length; start += size) {
    for (let low = start, high = start + size - 1; low < high; low++, high--) {
      const byte = bytes[low];
      bytes[low] = bytes[high];
      bytes[high] = byte;
    }
  }
}

/** `descr` is such as `<f8`. Every platform that has a native library is little-endian. */
export function scalarOf(descr: string): Scalar {
  const code = descr.replace(/^[<>|=]/, "");
  const size = Number(code.slice(1));
  if (!Object.hasOwn(DECODERS, code)) {
    throw new TypeError(REFUSALS[code[0]] ?? `its dtype ${JSON.stringify(descr)} is not a type of real number`);
  }
  return {
    bytes: size,
    dtype: code === "f2" || code === "f4" ? "f32" : "f64",
    decode(bytes) {
      if (descr[0] === ">") reverseEach(bytes, size);
      return DECODERS[code](bytes.buffer, bytes.length / size);
    },
  };
}
