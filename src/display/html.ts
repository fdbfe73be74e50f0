/** The HTML that the cards of a notebook share. */

/** What Jupyter takes from a value that displays itself. */
export type Card = Record<"text/html" | "text/plain", string>;

/** Puts pieces of HTML side by side, or under one another in a narrow window. A table would squeeze its pictures. */
export function renderRow(cells: string[]): string {
  const style = "display:flex;flex-wrap:wrap;align-items:center;gap:0.5em 1.5em";
  return `<div style="${style}">${cells.map((cell) => `<div>${cell}</div>`).join("")}</div>`;
}

/** A line for each fact, with its name in bold. */
export function renderFacts(facts: string[][]): string {
  return facts.map(([name, text]) => `<b>${escapeHtml(name)}</b> ${escapeHtml(text)}`).join("<br>");
}

function escapeHtml(text: string): string {
  return text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
}
