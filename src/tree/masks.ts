/** Sets of the 16 tiles of a macro-tile. Bit m of a mask stands for the tile with Morton number m. */

export function countBits(mask: number): number {
  const pairs = mask - ((mask >> 1) & 0x5555);
  const nibbles = (pairs & 0x3333) + ((pairs >> 2) & 0x3333);
  const bytes = (nibbles + (nibbles >> 4)) & 0x0f0f;
  return (bytes + (bytes >> 8)) & 0x1f;
}

/** The number of the lowest bit that is set. */
export function lowestBit(mask: number): number {
  return 31 - Math.clz32(mask & -mask);
}

/** The mask of the transposed macro-tile. */
export function transposeMask(mask: number): number {
  // Swaps the row's and the column's bit in each tile's Morton number: first the low pair, then the high.
  const half = (mask & 0x9999) | ((mask & 0x2222) << 1) | ((mask & 0x4444) >> 1);
  return (half & 0xf00f) | ((half & 0x00f0) << 4) | ((half & 0x0f00) >> 4);
}
