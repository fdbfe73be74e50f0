// Every relative link in the Markdown files and the notebooks leads to a file, and to a heading if it names one.
import { assertEquals, assertGreater } from "@std/assert";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";

const ROOT = join(import.meta.dirname, "..");
const FOLDERS = [".", "docs", "data", "notebooks", "tests/release"];

/** A page's Markdown, without its blocks of code. */
function readProse(page) {
  let text = Deno.readTextFileSync(join(ROOT, page));
  if (page.endsWith(".ipynb")) {
    const cells = JSON.parse(text).cells.filter((cell) => cell.cell_type === "markdown");
    text = cells.map((cell) => [cell.source].flat().join("")).join("\n");
  }
  return text.replace(/^```[^]*?^```/gm, "");
}

/** The anchors of a page's headings. Jupyter keeps capitals and punctuation, which GitHub drops in Markdown. */
function listAnchors(page) {
  const headings = Array.from(readProse(page).matchAll(/^#+ (.*)/gm), ([, text]) => text.trim().replaceAll(" ", "-"));
  return page.endsWith(".ipynb") ? headings : headings.map((text) => text.toLowerCase().replace(/[^\p{L}\d_-]/gu, ""));
}

function listRelativeLinks(prose) {
  const links = Array.from(prose.matchAll(/(?:\]\(|src=")([^\s)"]+)/g), ([, link]) => link);
  return links.filter((link) => !/^\w+:/.test(link));
}

function leadsSomewhere(page, link) {
  const [path, anchor] = link.split("#");
  const target = path === "" ? page : join(dirname(page), path);
  if (!existsSync(join(ROOT, target))) return false;
  if (anchor === undefined) return true;
  return listAnchors(target).includes(anchor);
}

Deno.test("relative links lead to a file and a heading", () => {
  const pages = FOLDERS
    .flatMap((folder) => Array.from(Deno.readDirSync(join(ROOT, folder)), ({ name }) => join(folder, name)))
    .filter((page) => /\.(md|ipynb)$/.test(page));
  const links = pages.flatMap((page) => listRelativeLinks(readProse(page)).map((link) => ({ page, link })));
  assertGreater(links.length, 100);
  assertEquals(links.filter(({ page, link }) => !leadsSomewhere(page, link)), []);
});
