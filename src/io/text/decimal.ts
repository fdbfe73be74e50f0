/** Decimal numbers straight from bytes, rounded exactly as `Number` rounds them, at several times its speed. */

/** The byte of ".". */
export const POINT = 46;
/** The byte of ",". */
export const COMMA = 44;
const PLUS = 43;
const MINUS = 45;
const ZERO = 48;

/** Within 10⁻²⁸⁰ to 10²⁸⁰, no step below overflows or underflows. */
const MAX_EXPONENT = 280;

/** 2²⁷ + 1. Multiplying by it splits a double into two halves whose products are exact. */
const SPLITTER = 134217729;

/** Each power of ten as a sum of two doubles: the nearest one, and the remainder. */
const POWERS = new Float64Array(2 * (2 * MAX_EXPONENT + 1));
for (let exponent = -MAX_EXPONENT; exponent <= MAX_EXPONENT; exponent++) {
  // Scaled by a power of two into an integer of about 120 bits.
  const shift = 120 - Math.round(exponent * Math.log2(10));
  const ten = 10n ** BigInt(Math.abs(exponent));
  const scaled = exponent < 0 ? (1n << BigInt(shift)) / ten : ten << BigInt(shift);
  const high = Number(scaled);
  const unit = 2 ** -(shift - 120);
  POWERS.set([high / 2 ** 120 * unit, Number(scaled - BigInt(high)) / 2 ** 120 * unit], 2 * (exponent + MAX_EXPONENT));
}

function isDigit(byte: number): boolean {
  // One comparison does, since a byte below ZERO wraps round to a large number.
  return (byte - ZERO) >>> 0 <= 9;
}

/**
 * Reads a plain number, with any of Fortran's exponents, into `out[slot]`.
 *
 * @param view The text. At least four more bytes must follow the end of the line.
 * @param at Where the number starts.
 * @param mark The byte that is the decimal mark, or −1 to accept none.
 * @returns Where the number ends, or −1 if this cannot read it exactly. The caller then falls back on `parseNumber`.
 */
export function scanDecimal(view: DataView, at: number, mark: number, out: Float64Array, slot: number): number {
  const first = view.getUint8(at);
  // Signs are random, so a branch on them would often be mispredicted.
  const negative = Number(first === MINUS);
  at += negative | Number(first === PLUS);
  const start = at;

  // The value is (head + tail / tailUnit) · 10^exponent, where head is an exact integer.
  let head = 0;
  let tail = 0;
  let tailUnit = 1;
  let exponent = 0;
  let byte = view.getUint8(at);
  for (; isDigit(byte); byte = view.getUint8(++at)) head = 10 * head + (byte - ZERO);
  if (head > 9e15) return -1;

  const hasMark = byte === mark;
  if (hasMark) {
    at++;
    const fractionStart = at;
    // Four digits at a time, one in each byte of a word, while head stays exact.
    while (head < 9e11) {
      const four = (view.getInt32(at, true) - 0x30303030) | 0;
      // A byte that is not 0 to 9 has its top bit set, either now or once 0x76 is added.
      if ((four | (four + 0x76767676)) & 0x80808080) break;
      // Digits are joined into two numbers below 100, and those into one below 10000.
      const pairs = (Math.imul(four, 10) + (four >> 8)) & 0x00ff00ff;
      head = 1e4 * head + (Math.imul(pairs, (100 << 16) | 1) >> 16);
      at += 4;
    }
    for (byte = view.getUint8(at); head < 9e11 && isDigit(byte); byte = view.getUint8(++at)) {
      head = 10 * head + (byte - ZERO);
    }
    exponent = fractionStart - at;
    // Up to 15 more digits go into the tail. Any beyond those are covered by the error bound below.
    for (; isDigit(byte); byte = view.getUint8(++at)) {
      if (tailUnit === 1e15) continue;
      tail = 10 * tail + (byte - ZERO);
      tailUnit *= 10;
    }
  }
  // There must be at least one digit.
  if (at - start === Number(hasMark)) return -1;

  // d, D, e or E. Fortran leaves the letter out when the exponent has three digits.
  const hasLetter = (byte | 33) === 101;
  if (hasLetter || (hasMark && (byte === MINUS || byte === PLUS))) {
    at += Number(hasLetter);
    const sign = view.getUint8(at);
    at += Number(sign === MINUS) | Number(sign === PLUS);
    const digitsStart = at;
    let power = 0;
    for (byte = view.getUint8(at); isDigit(byte); byte = view.getUint8(++at)) power = (10 * power + (byte - ZERO)) | 0;
    const digitCount = at - digitsStart;
    if (digitCount === 0 || digitCount > 4 || (!hasLetter && digitCount !== 3)) return -1;
    exponent += sign === MINUS ? -power : power;
  }
  // Where the power of ten is exact too, one division rounds correctly.
  if (tailUnit === 1 && exponent <= 0 && exponent >= -22) {
    out[slot] = head / POWERS[2 * (MAX_EXPONENT - exponent)] * (1 - 2 * negative);
    return at;
  }
  if (exponent < -MAX_EXPONENT || exponent > MAX_EXPONENT) return -1;

  // Dekker's exact product of head and the power, then the small terms.
  const high = POWERS[2 * (exponent + MAX_EXPONENT)];
  const low = POWERS[2 * (exponent + MAX_EXPONENT) + 1];
  const product = head * high;
  const headSplit = SPLITTER * head;
  const headTop = headSplit - (headSplit - head);
  const headRest = head - headTop;
  const highSplit = SPLITTER * high;
  const highTop = highSplit - (highSplit - high);
  const highRest = high - highTop;
  const productError = headTop * highTop - product + headTop * highRest + headRest * highTop + headRest * highRest;
  const rest = productError + head * low + tail / tailUnit * high;

  // The sum is right to 2⁻⁸⁸ of itself, which settles the rounding unless it lies that close to a tie.
  const errorBound = product * 2 ** -84;
  const value = product + (rest + errorBound);
  if (value !== product + (rest - errorBound)) return -1;
  out[slot] = value * (1 - 2 * negative);
  return at;
}
