/** Whatever is plotted has one colour and one marker, in every figure. */

const COLOURS = ["blue", "red", "green", "pink", "orange", "sky", "black", "wine"] as const;
const MARKERS = ["circle", "square", "triangle", "diamond", "cross", "star", "wye"] as const;

/** `plotLines` cycles through its colours and its markers at once, so each pair has one number below 56. */
export function findStyle(colour: typeof COLOURS[number], marker: typeof MARKERS[number]): number {
  let style = COLOURS.indexOf(colour);
  while (MARKERS[style % MARKERS.length] !== marker) style += COLOURS.length;
  return style;
}

export const STYLES = {
  fine: findStyle("blue", "circle"),
  coarse: findStyle("red", "square"),
  tilesBySgemm: { SSE: findStyle("orange", "cross"), best: findStyle("pink", "diamond") },
  sgemm: { SSE: findStyle("black", "diamond"), best: findStyle("wine", "star") },
  today: findStyle("green", "triangle"),
  dotProducts: findStyle("sky", "wye"),
  /** A line that only shows what the paper claims. */
  claim: findStyle("black", "square"),
  passes: {
    recursive: findStyle("wine", "square"),
    hashtable: findStyle("pink", "triangle"),
    unrolled: findStyle("sky", "diamond"),
  },
  ratios: {
    blockProducts: findStyle("wine", "circle"),
    flops: findStyle("pink", "square"),
    cycles: findStyle("sky", "triangle"),
  },
};
