// The files that format version 2 added, each with the elements that it holds: complex matrices, and real vectors.
export const FOLDER = new URL("files_2/", import.meta.url);

const HERMITIAN = {
  re: [[1, 0.1, 0], [0.1, -2e-20, 1 / 3], [0, 1 / 3, 0]],
  im: [[0, 7, 0], [-7, 0, 1e10], [0, -1e10, 0]],
};
const WIDE = { re: [[Math.PI, 0, -1], [0, 0, 5]], im: [[0, Math.E, 0.5], [0, 0, -1e-30]] };

function listMatrices(dtype) {
  const round = (rows) => dtype === "f32" ? rows.map((row) => row.map(Math.fround)) : rows;
  const sample = (name, { re, im }, options) => ({
    name: `${dtype}${name}`,
    dtype,
    re: round(re),
    im: round(im),
    options,
  });
  return [
    sample(".npy", WIDE),
    ...["array", "csr", "csc", "coo", "bsr", "dia"].map((layout) => sample(`-${layout}.npz`, WIDE, { layout })),
    ...["array", "coordinate"].flatMap((layout) => [
      sample(`-${layout}.mtx`, WIDE, { layout }),
      sample(`-${layout}-hermitian.mtx.gz`, HERMITIAN, { layout, symmetry: "hermitian" }),
    ]),
  ];
}

export const MATRICES = [...listMatrices("f32"), ...listMatrices("f64")];
export const VECTORS = ["npy", "tsv", "csv", "txt", "txt.gz"].flatMap((extension) => [
  { name: `vector.${extension}`, values: [1 / 3, 0, -2e-300, 7] },
  { name: `counting.${extension}`, values: [1, 2, 3] },
]);
