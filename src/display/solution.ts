/** What a notebook shows for a solution: its facts, beside a chart of its convergence. */
import { type Card, renderFacts, renderRow } from "./html.ts";

/** What every solution has. Its other fields are listed as they come. */
export interface Convergence {
  history: { iteration: number; residual: number }[];
}

const WIDTH = 320;
const HEIGHT = 170;
/** The edges of the chart within the picture. */
const LEFT = 58;
const RIGHT = WIDTH - 18;
const TOP = 10;
const BOTTOM = HEIGHT - 34;
const COLOUR = "#2b83c6";
const MOST_MARKERS = 40;
const MOST_GRID_INTERVALS = 4;
/** The fields that are known to fewer digits than an energy is. */
const DIGITS = new Map(
  Object.entries({ residual: 3, errorEstimate: 3, chemicalPotential: 6, entropy: 6, homo: 5, lumo: 5 }),
);

/** Renders a solution for Jupyter, as HTML and as plain text. */
export function renderSolution(solution: Convergence): Card {
  const fields = Object.entries(solution).filter(([name]) => name !== "history");
  const facts = fields.map(([name, value]) => [name, describe(value, DIGITS.get(name))]);
  const cells = [drawConvergence(solution), renderFacts(facts)].filter(Boolean);
  return {
    "text/html": renderRow(cells),
    "text/plain": facts.map(([name, text]) => `${name}: ${text}`).join("\n"),
  };
}

function describe(value: unknown, digits?: number): string {
  if (typeof value === "string") return value;
  if (value instanceof Float64Array) return `Float64Array(${value.length})`;
  const { re } = Object(value);
  if (re instanceof Float64Array) return `{ re, im }, each a ${describe(re)}`;
  if (typeof value !== "number") return Deno.inspect(value, { depth: 0 }).split("\n")[0];
  if (value !== 0 && Math.abs(value) < 1e-3) return value.toExponential((digits ?? 3) - 1);
  return String(Number(value.toPrecision(digits ?? 12)));
}

/** An SVG of the residuals on a logarithmic axis, in the page's text colour. It is empty if they make no curve there. */
function drawConvergence({ history }: Convergence): string {
  const steps = history.filter(({ residual }) => residual >= 0 && residual < Infinity);
  const exponents = steps.map(({ residual }) => Math.log10(residual)).filter(Number.isFinite);
  if (steps.length < 2 || exponents.length === 0) return "";
  const top = Math.ceil(exponents.reduce((x, y) => Math.max(x, y)));
  const decades = Math.max(top - Math.floor(exponents.reduce((x, y) => Math.min(x, y))), 1);
  const stride = Math.ceil(decades / MOST_GRID_INTERVALS);
  const lowest = top - stride * Math.ceil(decades / stride);
  // A residual of zero gets a grid line of its own, or the curve would seem to stop short.
  const bottom = exponents.length < steps.length ? lowest - stride : lowest;
  const placeX = (iteration: number): number => LEFT + (RIGHT - LEFT) * (iteration - 1) / (history.length - 1 || 1);
  const placeY = (exponent: number): number => TOP + (BOTTOM - TOP) * (top - exponent) / (top - bottom);

  const parts: string[] = [];
  for (let exponent = top; exponent >= bottom; exponent -= stride) {
    const y = placeY(exponent);
    parts.push(`<path d="M${LEFT} ${y}H${RIGHT}" stroke="currentColor" opacity="0.2"/>`);
    const numeral = exponent < lowest ? 0 : exponent === 0 ? 1 : `1e${exponent}`;
    parts.push(`<text x="${LEFT - 6}" y="${y + 4}" text-anchor="end">${numeral}</text>`);
  }
  for (const iteration of new Set([1, Math.ceil(history.length / 2), history.length])) {
    parts.push(`<text x="${placeX(iteration)}" y="${BOTTOM + 15}">${iteration}</text>`);
  }
  parts.push(`<text x="${(LEFT + RIGHT) / 2}" y="${HEIGHT - 4}">Iteration</text>`);
  parts.push(`<text transform="translate(11 ${(TOP + BOTTOM) / 2}) rotate(-90)">Residual</text>`);

  // A long history is thinned to about a point for each pixel, counting back from the last.
  const every = Math.ceil(steps.length / WIDTH);
  const points = steps
    .map(({ iteration, residual }) => [placeX(iteration), placeY(Math.max(Math.log10(residual), bottom))])
    .map((point) => point.map((place) => place.toFixed(1)))
    .filter((_, index) => (steps.length - 1 - index) % every === 0);
  parts.push(`<polyline points="${points.join(" ")}" fill="none" stroke="${COLOUR}" stroke-width="1.5"/>`);
  if (points.length <= MOST_MARKERS) {
    for (const [x, y] of points) parts.push(`<circle cx="${x}" cy="${y}" r="2.5" fill="${COLOUR}"/>`);
  }
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" ` +
    `viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" ` +
    `aria-label="The residual at each iteration" font-family="sans-serif" font-size="11" text-anchor="middle" ` +
    `fill="currentColor">${parts.join("")}</svg>`;
}
