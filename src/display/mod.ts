/** Showing matrices and progress, in a notebook and in a terminal. */
export { type ProgressBar, progressBar, withProgress } from "./progress.ts";
