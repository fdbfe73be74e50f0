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
  const font = await Deno.readFile(new URL(import.meta.resolve("npm:dejavu-fonts-ttf@2.37.3/ttf/DejaVuSans.ttf")));
  await initWasm(await Deno.readFile(new URL(import.meta.resolve("npm:@resvg/resvg-wasm@2.6.2/index_bg.wasm"))));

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
