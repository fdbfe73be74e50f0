/** The HTML that the cards of a notebook share. */

/** What Jupyter takes from a value that displays itself. */
export type Card = Record<"text/html" | "text/plain", string>;

/** Puts pieces of HTML side by side. */
export function renderRow(cells: string[]): string {
  return `<table><tr>${cells.map((cell) => `<td style="text-align:left">${cell}</td>`).join("")}</tr></table>`;
}

/** A line for each fact, with its name in bold. */
export function renderFacts(facts: string[][]): string {
  return facts.map(([name, text]) => `<b>${escapeHtml(name)}</b> ${escapeHtml(text)}`).join("<br>");
}

function escapeHtml(text: string): string {
  return text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
}
