/** The two figures that explain rather than measure. */
import type { Figure } from "../../src/plot/mod.ts";
import { Plot } from "../../src/plot/npm.ts";
import { compose } from "../../src/plot/page.ts";
import { keyOf } from "../../src/tree/morton.ts";

/** The nodes of a 2×2 square in one tier, with their keys in binary. Together they are `side` wide. */
function nodesOf(tier: number, side: number) {
  return [[0, 0], [0, 1], [1, 0], [1, 1]].map(([i, j]) => {
    const key = keyOf(i, j).toString(2).padStart(2 * tier, "0"), width = side / 2;
    return { key, tier, x1: j * width, x2: (j + 1) * width, y1: i * width, y2: (i + 1) * width };
  });
}

/** The first tier of a 4×4 grid, with the first quadrant divided into the second. */
export function plotLinearQuadtree(): Figure {
  const nodes = [...nodesOf(1, 4).slice(1), ...nodesOf(2, 2)];
  const centres = [0.5, 1.5, 2.5, 3.5], binary = (centre: number) => Math.floor(centre).toString(2).padStart(2, "0");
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
