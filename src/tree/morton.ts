/**
 * Morton keys: the bits of a node's row and column, interleaved. A node's children are 4·key to 4·key + 3.
 * Keys have up to 44 bits, so they are doubles, and are split in two for bit operations.
 */

const HALF = 2 ** 22;

function spread(bits: number): number {
  bits = (bits | bits << 8) & 0x00ff00ff;
  bits = (bits | bits << 4) & 0x0f0f0f0f;
  bits = (bits | bits << 2) & 0x33333333;
  return (bits | bits << 1) & 0x55555555;
}

function gather(bits: number): number {
  bits &= 0x55555555;
  bits = (bits | bits >>> 1) & 0x33333333;
  bits = (bits | bits >>> 2) & 0x0f0f0f0f;
  bits = (bits | bits >>> 4) & 0x00ff00ff;
  return (bits | bits >>> 8) & 0xffff;
}

function swapPairs(bits: number): number {
  return (bits & 0x155555) << 1 | bits >>> 1 & 0x155555;
}

export function encodeKey(row: number, col: number): number {
  return (spread(row >>> 11) << 1 | spread(col >>> 11)) * HALF + (spread(row & 2047) << 1 | spread(col & 2047));
}

export function decodeRow(key: number): number {
  return gather(key / HALF >>> 1) << 11 | gather((key & HALF - 1) >>> 1);
}

export function decodeCol(key: number): number {
  return gather(key / HALF) << 11 | gather(key & HALF - 1);
}

/** The key of the node across the diagonal. */
export function transposeKey(key: number): number {
  return swapPairs(key / HALF) * HALF + swapPairs(key & HALF - 1);
}

export function parentKey(key: number): number {
  return Math.floor(key / 4);
}
