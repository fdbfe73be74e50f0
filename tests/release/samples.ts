// The files in files/, each with the options that wrote it and the elements that it holds.
import { tabulate } from "./reference.ts";

export const FOLDER = new URL("files/", import.meta.url);

/** A band and one corner, so that some tiles are empty. Division alone gives the same bits on every platform. */
function sampleElement(i, j, field) {
  if (Math.abs(i - j) > 1 && !(i === 0 && j === 17)) return 0;
  if (field === "pattern") return 1;
  const integer = (i % 2 === 0 ? 1 : -1) * (3 * i + j + 1);
  return field === "integer" ? integer : integer / (j % 3 === 0 ? 7e20 : 7);
}

function sampleRows({ field, symmetry = "general" }) {
  if (symmetry === "general") return tabulate(19, 18, (i, j) => sampleElement(i, j, field));
  const upper = (i, j) => sampleElement(Math.min(i, j), Math.max(i, j), field);
  if (symmetry === "symmetric") return tabulate(18, 18, upper);
  return tabulate(18, 18, (i, j) => Math.sign(j - i) * upper(i, j));
}

/** `dtype` is that of the matrix that was written. Text has none, and reads back as f64. */
function describe(name, dtype, options = {}, rows = sampleRows(options)) {
  const rounded = dtype === "f32" ? rows.map((row) => row.map(Math.fround)) : rows;
  return { name, dtype, options, rows: rounded, readsAs: /\.np[yz]/.test(name) ? dtype : "f64" };
}

export const SAMPLES = [];
for (const dtype of ["f32", "f64"]) {
  for (const extension of ["npy", "mtx", "csv"]) SAMPLES.push(describe(`${dtype}.${extension}`, dtype));
  for (const layout of ["csr", "csc", "coo", "bsr", "dia", "array"]) {
    SAMPLES.push(describe(`${dtype}-${layout}.npz`, dtype, { layout }));
  }
}
for (const layout of ["coordinate", "array"]) {
  for (const field of ["real", "integer", "pattern"]) {
    for (const symmetry of ["general", "symmetric", "skew-symmetric"]) {
      // Matrix Market has neither of these.
      if (field === "pattern" && (layout === "array" || symmetry === "skew-symmetric")) continue;
      SAMPLES.push(describe(`${layout}-${field}-${symmetry}.mtx`, "f64", { layout, field, symmetry }));
    }
  }
}
for (const extension of ["mm", "tsv", "txt", "dat"]) SAMPLES.push(describe(`f64.${extension}`, "f64"));
for (const extension of ["npy", "npz", "mtx", "mm", "csv", "tsv", "txt", "dat"]) {
  SAMPLES.push(describe(`f64.${extension}.gz`, "f64"));
}
for (const extension of ["npy", "npz", "mtx", "csv"]) {
  SAMPLES.push(describe(`zeros.${extension}`, "f64", {}, tabulate(2, 3, () => 0)));
}
for (const extension of ["npy", "npz", "mtx"]) SAMPLES.push(describe(`empty.${extension}`, "f64", {}, []));
// A reader of tables must not take these first rows for a size, or for the names of the columns.
SAMPLES.push(describe("column.csv", "f64", {}, [[2], [0.5], [0.25]]));
SAMPLES.push(describe("counting.csv", "f64", {}, [[0, 1, 2], [0.5, 1.5, 2.5]]));
// Nor these rows for a list of entries.
SAMPLES.push(describe("three-columns.txt", "f64", {}, [[1, 1, 0.5], [1, 2, 0.25], [2, 2, 4], [3, 1, 8]]));

/** Tall enough for each of three ranks to write a slice. */
const TALL = tabulate(200, 2, (i, j) => (i + j) % 5 === 0 ? (i + 1) / 7 : 0);

export const MPI_SAMPLES = [describe("mpi-f32.npy", "f32", {}, TALL)];
for (const extension of ["npy", "mtx", "mm", "csv", "tsv", "txt", "dat"]) {
  MPI_SAMPLES.push(describe(`mpi-f64.${extension}`, "f64", {}, TALL));
  MPI_SAMPLES.push(describe(`mpi-f64.${extension}.gz`, "f64", {}, TALL));
}
