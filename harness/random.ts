/** Random numbers that are the same in every run. */

export interface Random {
  /** Uniform in [0, 1). */
  (): number;
  integer(least: number, most: number): number;
  pick<Item>(items: readonly Item[]): Item;
}

export function seeded(seed: number): Random {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  const random = (): number => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (Math.imul(state, 0x2545f491) >>> 0) / 2 ** 32;
  };
  random.integer = (least: number, most: number): number => least + Math.floor(random() * (most - least + 1));
  random.pick = <Item>(items: readonly Item[]): Item => items[random.integer(0, items.length - 1)];
  return random;
}
