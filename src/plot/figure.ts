/** A finished picture, and the ways to show and keep it. */
import { writeAtomically } from "../io/atomic.ts";
import { checkOptionNames } from "../options.ts";
import * as check from "../validate.ts";
import { FONT, rasterise } from "./npm.ts";

const NOTEBOOK_SCALE = 1.5;
const MAX_PIXELS = 2 ** 26;
/** Stops browsers from blurring images. The rasteriser knows only `optimizeSpeed`, which each image also carries. */
const SHARP_PIXELS = "<style>@supports (image-rendering: pixelated) { image { image-rendering: pixelated } }</style>";

/** Wraps SVG elements in a figure of the given size. It lets this package reach the private constructor. */
export let createFigure: (width: number, height: number, elements: string) => Figure;

/**
 * What every plot returns. As the last value of a notebook's cell it shows as a PNG.
 *
 * @example
 * ```ts
 * import { plotLines } from "@spamm/spamm/plot";
 *
 * const figure = plotLines([{ x: [1, 2, 3], y: [1, 4, 9] }]);
 * const folder = await Deno.makeTempDir();
 * await figure.save(`${folder}/squares.png`);
 * await Deno.remove(folder, { recursive: true });
 * ```
 */
export class Figure {
  /** The width, in the SVG's pixels. */
  readonly width: number;
  /** The height, in the SVG's pixels. */
  readonly height: number;
  /** A whole SVG document, which refers to no other file. */
  readonly svg: string;

  static {
    createFigure = (width, height, elements) => new Figure(width, height, elements);
    Object.assign(this.prototype, {
      async [Symbol.for("Jupyter.display")](this: Figure) {
        const png = await this.png({ scale: NOTEBOOK_SCALE });
        return { "image/png": png.toBase64(), "text/plain": Deno.inspect(this) };
      },
      [Symbol.for("Deno.customInspect")](this: Figure) {
        return `Figure ${this.width}×${this.height}`;
      },
    });
  }

  private constructor(width: number, height: number, elements: string) {
    this.width = width;
    this.height = height;
    this.svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" ` +
      `viewBox="0 0 ${width} ${height}" font-family="${FONT}, Verdana, sans-serif" color="#1a1a1a">` +
      `${SHARP_PIXELS}<rect width="${width}" height="${height}" fill="white"/>${elements}</svg>`;
    Object.freeze(this);
  }

  /** The bytes of a PNG file, with `scale` pixels to each of the SVG's. Default: 2. */
  async png(options: { scale?: number } = {}): Promise<Uint8Array> {
    checkOptionNames("Saving a figure", options, { scale: true });
    const { scale = 2 } = check.object(options, "options");
    const width = check.finite(scale, "scale") * this.width;
    const height = scale * this.height;
    if (Math.min(width, height) < 1 || width * height > MAX_PIXELS) {
      throw new RangeError(`scale must give a picture of 1 to 2^26 pixels, but ${scale} gives ${width}×${height}`);
    }
    return await rasterise(this.svg, scale);
  }

  /**
   * Writes a file. If that fails, a file that was there before is unharmed.
   *
   * @param path Its ending, `.svg` or `.png`, chooses the format.
   * @param options For a PNG, as in {@linkcode Figure.png}.
   */
  async save(path: string | URL, options: { scale?: number } = {}): Promise<void> {
    checkOptionNames("Saving a figure", options, { scale: true });
    if (typeof path !== "string" && !(path instanceof URL)) {
      throw new TypeError(`path must be a string or a URL, but is ${check.shown(path)}`);
    }
    const format = /\.(svg|png)$/i.exec(path instanceof URL ? path.pathname : path)?.[1].toLowerCase();
    if (!format) throw new RangeError(`Cannot save a figure as ${check.shown(`${path}`)}: use .svg or .png`);
    await writeAtomically(path, format === "svg" ? new TextEncoder().encode(this.svg) : await this.png(options));
  }
}

/**
 * Several figures as the panels of one, in rows of `columns`. By default they make one row.
 *
 * @example
 * ```ts
 * import { panels, plotLines } from "@spamm/spamm/plot";
 *
 * const figure = plotLines([{ x: [1, 2], y: [3, 4] }], { width: 300 });
 * console.log(panels([figure, figure]).width); // 600
 * ```
 */
export function panels(figures: readonly Figure[], options: { columns?: number } = {}): Figure {
  checkOptionNames("panels", options, { columns: true });
  if (!Array.isArray(figures) || !figures.every((figure) => figure instanceof Figure)) {
    throw new TypeError(`figures must be an array of Figures, but is ${check.shown(figures)}`);
  }
  if (figures.length === 0) throw new RangeError("panels needs at least one figure");
  const { columns = figures.length } = check.object(options, "options");
  check.integerIn(columns, 1, 1000, "columns");

  let width = 0;
  let bottom = 0;
  let elements = "";
  for (let first = 0; first < figures.length; first += columns) {
    const row = figures.slice(first, first + columns);
    // The panels of a row share their bottom edge, so that their axes align however tall their legends are.
    bottom += Math.max(...row.map((figure) => figure.height));
    let left = 0;
    for (const figure of row) {
      elements += `<g transform="translate(${left},${bottom - figure.height})">${figure.svg}</g>`;
      left += figure.width;
    }
    width = Math.max(width, left);
  }
  return createFigure(width, bottom, elements);
}
