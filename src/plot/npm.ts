/** The packages that figures need. The rasteriser and its font are loaded when the first PNG is asked for. */
// deno-lint-ignore-file no-import-prefix
import * as Plot from "npm:@observablehq/plot@0.6.19";
import { DOMParser } from "npm:linkedom@0.18.15/worker";

export { Plot };

export const FONT = "DejaVu Sans";

/** Creates the DOM document that Plot draws into, since Deno has none. */
export function createDocument(): unknown {
  return new DOMParser().parseFromString("<html></html>", "text/html");
}

type Rasteriser = (svg: string, scale: number) => Uint8Array;

let rasteriser: Promise<Rasteriser> | undefined;

/** Renders an SVG document as the bytes of a PNG file, with `scale` pixels to each of the SVG's. */
export async function rasterise(svg: string, scale: number): Promise<Uint8Array> {
  rasteriser ??= loadRasteriser().catch((error) => {
    // The next call tries again.
    rasteriser = undefined;
    throw error;
  });
  return (await rasteriser)(svg, scale);
}

/** A rasteriser in WebAssembly and a packaged font give the same picture on every machine, even one with no fonts. */
async function loadRasteriser(): Promise<Rasteriser> {
  const { initWasm, Resvg } = await import("npm:@resvg/resvg-wasm@2.6.2");
  // Deno fetches only the packages that something is imported from.
  await import("npm:dejavu-fonts-ttf@2.37.3/package.json", { with: { type: "json" } });
  const font = await readPackageFile("dejavu-fonts-ttf", "2.37.3", "ttf/DejaVuSans.ttf");
  await initWasm(await readPackageFile("@resvg/resvg-wasm", "2.6.2", "index_bg.wasm"));

  return (svg, scale) => {
    const renderer = new Resvg(svg, {
      fitTo: { mode: "zoom", value: scale },
      font: { fontBuffers: [font], defaultFontFamily: FONT, sansSerifFamily: FONT },
    });
    const image = renderer.render();
    const png = image.asPng();
    image.free();
    renderer.free();
    return png;
  };
}

/**
 * Reads a file of a package that has been imported. Deno knows the package by its `npm:` specifier. In JSR's npm form,
 * where only the specifiers of imports are rewritten, it is a dependency, and is known by its bare name.
 */
async function readPackageFile(name: string, version: string, file: string): Promise<Uint8Array<ArrayBuffer>> {
  const failures: unknown[] = [];
  for (const specifier of [`npm:${name}@${version}/${file}`, `${name}/${file}`]) {
    try {
      return await Deno.readFile(new URL(import.meta.resolve(specifier)));
    } catch (error) {
      if (error instanceof Deno.errors.NotCapable) throw error;
      failures.push(error);
    }
  }
  throw new Deno.errors.NotFound(`A PNG needs ${file} of the npm package ${name}, which cannot be found`, {
    cause: new AggregateError(failures),
  });
}
