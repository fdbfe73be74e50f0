/** Decimal numbers straight from bytes, rounded exactly as `Number` rounds them, at several times its speed. */

export const POINT = 46;
export const COMMA = 44;
const PLUS = 43;
const MINUS = 45;
const ZERO = 48;

/** Within 10⁻²⁸⁰ to 10²⁸⁰, no step below overflows or underflows. */
const REACH = 280;

/** For each power of ten: the nearest double, and what that leaves out. */
const POWERS = new Float64Array(2 * (2 * REACH + 1));
for (let exponent = -REACH; exponent <= REACH; exponent++) {
  // Scaled by a power of two into an integer of about 120 bits.
  const shift = 120 - Math.round(exponent * Math.log2(10));
  const ten = 10n ** BigInt(Math.abs(exponent));
  const scaled = exponent < 0 ? (1n << BigInt(shift)) / ten : ten << BigInt(shift);
  const high = Number(scaled);
  const unit = 2 ** -(shift - 120);
  POWERS.set([high / 2 ** 120 * unit, Number(scaled - BigInt(high)) / 2 ** 120 * unit], 2 * (exponent + REACH));
}

function isDigit(byte: number): boolean {
  return byte - ZERO >>> 0 <= 9;
}

/**
 * Reads a plain number, with `mark` as its decimal mark and any of Fortran's exponents, into `out[slot]`. Returns
 * where it ends, or −1 for the slow way to take over. Four more bytes must follow the line.
 */
export function scanDecimal(view: DataView, at: number, mark: number, out: Float64Array, slot: number): number {
  const first = view.getUint8(at);
  // Signs are random, so a branch on them would often be mispredicted.
  const negative = +(first === MINUS);
  at += negative | +(first === PLUS);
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
    const fraction = ++at;
    while (head < 9e11) {
      const four = view.getInt32(at, true) - 0x30303030 | 0;
      if ((four | four + 0x76767676) & 0x80808080) break;
      const pairs = Math.imul(four, 10) + (four >> 8) & 0x00ff00ff;
      head = 1e4 * head + (Math.imul(pairs, 100 << 16 | 1) >> 16);
      at += 4;
    }
    for (byte = view.getUint8(at); head < 9e11 && isDigit(byte); byte = view.getUint8(++at)) {
      head = 10 * head + (byte - ZERO);
    }
    exponent = fraction - at;
    for (; isDigit(byte); byte = view.getUint8(++at)) {
      if (tailUnit === 1e15) continue;
      tail = 10 * tail + (byte - ZERO);
      tailUnit *= 10;
    }
  }
  if (at - start === +hasMark) return -1;

  // d, D, e or E. Fortran leaves the letter out when the exponent has three digits.
  const hasLetter = (byte | 33) === 101;
  if (hasLetter || (hasMark && (byte === MINUS || byte === PLUS))) {
    const sign = view.getUint8(at += +hasLetter);
    const digits = at += +(sign === MINUS) | +(sign === PLUS);
    let power = 0;
    for (; isDigit(byte = view.getUint8(at)); at++) power = 10 * power + (byte - ZERO) | 0;
    if (at === digits || at - digits > 4 || (!hasLetter && at - digits !== 3)) return -1;
    exponent += sign === MINUS ? -power : power;
  }
  // Where the power of ten is exact too, one division rounds rightly.
  if (tailUnit === 1 && exponent <= 0 && exponent >= -22) {
    out[slot] = head / POWERS[2 * (REACH - exponent)] * (1 - 2 * negative);
    return at;
  }
  if (exponent < -REACH || exponent > REACH) return -1;

  // Dekker's exact product of head and the power, then the small terms.
  const high = POWERS[2 * (exponent + REACH)];
  const low = POWERS[2 * (exponent + REACH) + 1];
  const product = head * high;
  const headSplit = 134217729 * head;
  const headTop = headSplit - (headSplit - head);
  const headRest = head - headTop;
  const highSplit = 134217729 * high;
  const highTop = highSplit - (highSplit - high);
  const highRest = high - highTop;
  const lost = headTop * highTop - product + headTop * highRest + headRest * highTop + headRest * highRest;
  const rest = lost + head * low + tail / tailUnit * high;

  // The sum is right to 2⁻⁸⁸ of itself, which settles the rounding unless it lies that close to a tie.
  const doubt = product * 2 ** -84;
  const value = product + (rest + doubt);
  if (value !== product + (rest - doubt)) return -1;
  out[slot] = value * (1 - 2 * negative);
  return at;
}
