/** The two figures that explain rather than measure. */
import type { Atom } from "../../mod.ts";
import { type Figure, plotLines, type Series } from "../../src/plot/mod.ts";
import { Plot } from "../../src/plot/npm.ts";
import { compose } from "../../src/plot/compose.ts";
import { encodeKey } from "../../src/tree/morton.ts";

const LONGEST_BOND = 1.2;
const GAP = [NaN, NaN];

function seenAlongZ(positions: number[][]): Pick<Series, "x" | "y"> {
  return { x: positions.map(([x]) => x), y: positions.map(([, y]) => y) };
}

function plotInSquare(series: Series[], title: string): Figure {
  const places = series.flatMap(({ x, y }) => [...Array.from(x), ...Array.from(y)]).filter(Number.isFinite);
  const reach = 1.08 * Math.max(...places.map(Math.abs));
  const axis = (name: string) => ({ label: `${name} (Å)`, domain: [-reach, reach] as const });
  return plotLines(series, { title, x: axis("x"), y: axis("y"), width: 500, height: 470 });
}

export function plotAtoms(atoms: Atom[], title: string): Figure {
  const [hydrogens, oxygens] = ["H", "O"].map((symbol) =>
    atoms.filter(({ element }) => element === symbol).map(({ position }) => position)
  );
  const bonds = oxygens.flatMap((o) =>
    hydrogens.filter((h) => Math.hypot(...h.map((at, axis) => at - o[axis])) < LONGEST_BOND).flatMap((h) => [o, h, GAP])
  );
  // These styles are a solid black line, and circles in pale blue and in red.
  return plotInSquare([
    { ...seenAlongZ(bonds), draw: "line", style: 30 },
    { ...seenAlongZ(hydrogens), draw: "markers", style: 21, label: "Hydrogen" },
    { ...seenAlongZ(oxygens), draw: "markers", style: 49, label: "Oxygen" },
  ], title);
}

/** The path through the atoms in the given order, with a colour for each quarter of it. */
export function plotCurve(atoms: Atom[], order: Uint32Array, title: string): Figure {
  const path = Array.from(order, (index) => atoms[index].position);
  const quarter = Math.ceil(path.length / 4);
  const quarters = ["1st quarter", "2nd", "3rd", "4th"].map((label, at): Series => {
    return { ...seenAlongZ(path.slice(at * quarter, (at + 1) * quarter + 1)), draw: "both", label };
  });
  return plotInSquare(quarters, title);
}

/** The nodes of a 2×2 square in one tier, with their keys in binary. Together they are `side` wide. */
function nodesOf(tier: number, side: number) {
  return [[0, 0], [0, 1], [1, 0], [1, 1]].map(([i, j]) => {
    const key = encodeKey(i, j).toString(2).padStart(2 * tier, "0");
    const width = side / 2;
    return { key, tier, x1: j * width, x2: (j + 1) * width, y1: i * width, y2: (i + 1) * width };
  });
}

/** The first tier of a 4×4 grid, with the first quadrant divided into the second. */
export function plotLinearQuadtree(): Figure {
  const nodes = [...nodesOf(1, 4).slice(1), ...nodesOf(2, 2)];
  const centres = [0.5, 1.5, 2.5, 3.5];
  const binary = (centre: number) => Math.floor(centre).toString(2).padStart(2, "0");
  const axis = { tickSize: 0, text: binary, labelAnchor: "center", labelArrow: "none", labelOffset: 48 } as const;
  const middle = ({ x1, x2, y1, y2 }: typeof nodes[0]) => [(x1 + x2) / 2, (y1 + y2) / 2];
  const fill = (tier: number) => tier === 1 ? "#e3f0f9" : "#fbe8c4";
  return compose({
    title: "Figure 4. Linear quadtree indices",
    sampleWidth: 14,
    legend: [1, 2].map((tier) => ({
      label: `Tier ${tier}`,
      sample: (x, y) =>
        Plot.rect([0], { x1: x - 7, x2: x + 7, y1: y - 7, y2: y + 7, fill: fill(tier), stroke: "#555" }),
    })),
    chart: {
      width: 420,
      height: 410,
      marginLeft: 60,
      marginRight: 20,
      marginTop: 10,
      marginBottom: 60,
      x: { domain: [0, 4] },
      y: { domain: [4, 0] },
      color: { type: "identity" },
      marks: [
        Plot.rect(nodes, { x1: "x1", x2: "x2", y1: "y1", y2: "y2", fill: ({ tier }) => fill(tier), stroke: "#555" }),
        Plot.text(nodes.map(middle), { text: nodes.map(({ key }) => key), fontSize: 20 }),
        Plot.axisX(centres, { ...axis, label: "Column j, in binary" }),
        Plot.axisY(centres, { ...axis, label: "Row i, in binary" }),
      ],
    },
  });
}
