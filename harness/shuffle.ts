/** Random orders that are the same in every run. */
import { makeNoise } from "../src/models/model.ts";

export function shuffle(n: number, seed: number): Uint32Array {
  const noise = makeNoise(seed);
  const order = new Uint32Array(n);
  for (let place = 0; place < n; place++) {
    const other = Math.floor(noise(place, 0) * (place + 1));
    order[place] = order[other];
    order[other] = place;
  }
  return order;
}
