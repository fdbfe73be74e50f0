/** The two figures that explain rather than measure. */
import { type Atom, orderByCurve } from "../../mod.ts";
import { type Figure, plotLines, type Series } from "../../src/plot/mod.ts";
import { Plot } from "../../src/plot/npm.ts";
import { compose } from "../../src/plot/compose.ts";
import { encodeKey } from "../../src/tree/morton.ts";
import { findStyle } from "./styles.ts";

interface Molecule {
  oxygen: number[];
  hydrogens: number[][];
}

const LONGEST_BOND = 1.2;
const SLAB_THICKNESS = 3;
/** In ångström, as all lengths here: a little more than the radius of 300 molecules. */
const REACH = 14.5;
const GAP = [NaN, NaN];
const SOLID_BLACK = 30;
const OXYGEN = findStyle("red", "circle");

function seenAlongZ(positions: number[][]): Pick<Series, "x" | "y"> {
  return { x: positions.map(([x]) => x), y: positions.map(([, y]) => y) };
}

function plotInSquare(series: Series[], title: string): Figure {
  const axis = (name: string) => ({ label: `${name} (Å)`, domain: [-REACH, REACH] as const });
  return plotLines(series, { title, x: axis("x"), y: axis("y"), width: 500, height: 470 });
}

/** The molecules whose oxygen lies in a slab through the middle, since a whole cluster seen along z is a tangle. */
export function cutSlab(atoms: Atom[]): Molecule[] {
  const findPositions = (symbol: string) =>
    atoms.filter(({ element }) => element === symbol).map(({ position }) => position);
  const hydrogens = findPositions("H");
  return findPositions("O").filter(([, , z]) => Math.abs(z) < SLAB_THICKNESS / 2).map((oxygen) => ({
    oxygen,
    hydrogens: hydrogens.filter((h) => Math.hypot(...h.map((at, axis) => at - oxygen[axis])) < LONGEST_BOND),
  }));
}

export function plotAtoms(molecules: Molecule[], title: string): Figure {
  const bonds = molecules.flatMap(({ oxygen, hydrogens }) => hydrogens.flatMap((hydrogen) => [oxygen, hydrogen, GAP]));
  const drawAtoms = (label: string, style: number, positions: number[][]): Series => {
    return { ...seenAlongZ(positions), draw: "markers", style, label };
  };
  return plotInSquare([
    { ...seenAlongZ(bonds), draw: "line", style: SOLID_BLACK },
    drawAtoms("Hydrogen", findStyle("sky", "circle"), molecules.flatMap(({ hydrogens }) => hydrogens)),
    drawAtoms("Oxygen", OXYGEN, molecules.map(({ oxygen }) => oxygen)),
  ], title);
}

/** The path from oxygen to oxygen along a Hilbert curve in the slab's plane. */
export function plotCurve(molecules: Molecule[], title: string): Figure {
  const points = molecules.map(({ oxygen: [x, y] }) => [x, y]);
  const path = Array.from(orderByCurve(points), (index) => points[index]);
  return plotInSquare([
    { ...seenAlongZ(path), draw: "line", style: SOLID_BLACK },
    { ...seenAlongZ(path.slice(1, -1)), draw: "markers", style: OXYGEN },
    { ...seenAlongZ(path.slice(0, 1)), draw: "markers", style: findStyle("blue", "square"), label: "First" },
    { ...seenAlongZ(path.slice(-1)), draw: "markers", style: findStyle("green", "square"), label: "Last" },
  ], title);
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
