/** The text of a notebook for Deno's kernel, with a code cell for each source. */
export function buildNotebook(...sources) {
  const cells = sources.map((source, index) => {
    return { cell_type: "code", id: `c${index}`, metadata: {}, execution_count: null, outputs: [], source };
  });
  const kernelspec = { display_name: "Deno", language: "typescript", name: "deno" };
  return JSON.stringify({ cells, metadata: { kernelspec }, nbformat: 4, nbformat_minor: 5 });
}
