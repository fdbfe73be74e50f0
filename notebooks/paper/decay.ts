/** Figure 2. It shows single elements, since the largest of each block would make the decay look slower than it is. */
import { findFile } from "../../data/load.ts";
import { fitLine } from "../../harness/analysis.ts";
import { readAtoms } from "../../mod.ts";
import { unwrapMatrix } from "../../src/matrix.ts";
import { type Figure, panels, plotLines } from "../../src/plot/mod.ts";
import { plotPicture } from "../../src/plot/pattern.ts";
import type { Cluster } from "./clusters.ts";
import { findStyle } from "./styles.ts";
import { formatPercent, markdown, round } from "./text.ts";

/** The paper's. */
const BANDS = [1e-8, 1e-6, 1e-2];
/** Basis functions on an atom, in 6-31G**. */
const FUNCTIONS: Record<string, number> = { O: 15, H: 5 };
const MOST_SAMPLES_ACROSS = 720;
/** Fewer elements than this give no steady quantile. */
const LEAST_IN_SHELL = 100;

/** @param cluster One in 6-31G**. */
export async function showDecay({ name, molecules, n, density }: Cluster): Promise<[Figure, object]> {
  const atoms = await readAtoms(findFile(`${name}.xyz`)!);
  const centres = atoms.flatMap(({ element, position }) => Array.from({ length: FUNCTIONS[element] }, () => position));
  // A multiple of 5 would pick the same function on every atom.
  let stride = Math.ceil(n / MOST_SAMPLES_ACROSS);
  if (stride % 5 === 0) stride++;
  const side = Math.ceil(n / stride);

  const magnitudes = new Float64Array(side * side);
  /** The magnitudes at each whole number of ångström. */
  const shells: number[][] = [];
  for (let i = 0; i < side; i++) {
    const row = density.row(i * stride);
    for (let j = 0; j < side; j++) {
      const distance = Math.hypot(...centres[i * stride].map((at, axis) => at - centres[j * stride][axis]));
      magnitudes[i * side + j] = Math.abs(row[j * stride]);
      (shells[Math.round(distance)] ??= []).push(magnitudes[i * side + j]);
    }
  }

  const x = [...shells.keys()].filter((distance) => shells[distance]?.length >= LEAST_IN_SHELL);
  const sorted = x.map((distance) => Float64Array.from(shells[distance]).sort());
  const findQuantiles = (share: number) => sorted.map((shell) => shell[Math.floor(share * shell.length)]);
  const title = `Figure 2. ${molecules} water molecules, 6-31G**`;
  const figure = panels([
    plotPicture(unwrapMatrix(density), { title, bands: BANDS }, () => ({
      raster: { width: side, height: side, cell: { rows: stride, cols: stride }, magnitudes },
      quantity: `Magnitude of one element in each ${stride}×${stride} block`,
      white: "0",
    })),
    plotLines([{ x, y: findQuantiles(0.5), style: findStyle("black", "circle") }], {
      title: "The same elements, by distance",
      x: { label: "Distance between the two atoms (Å)" },
      y: { label: "Median magnitude", scale: "log" },
      references: BANDS.slice(0, 2).map((y) => ({ y })),
      width: 440,
      height: 470,
    }),
  ]);

  const { slope } = fitLine(x, findQuantiles(0.5).map(Math.log10));
  const findShareBelow = (edge: number) => magnitudes.filter((value) => value < edge).length / magnitudes.length;
  const caption = markdown(
    `The matrix is dense, but its median element falls tenfold with every ${round(-1 / slope)} Å. Of ` +
      `the elements, ${formatPercent(findShareBelow(1e-6))} are below 10⁻⁶, and ` +
      `${formatPercent(findShareBelow(1e-8))} below 10⁻⁸. The dark patches away from the diagonal join atoms that ` +
      "are near in space and far apart along the curve.",
  );
  return [figure, caption];
}
