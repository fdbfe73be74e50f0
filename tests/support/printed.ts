// Matrices and atoms laid out as other programs write them.

export const pad = (text, width) => `${text}`.padStart(width);

export function tabulate(rows, cols, element) {
  return Array.from({ length: rows }, (_, i) => Array.from({ length: cols }, (_, j) => element(i, j)));
}

/** Its elements are exact in four decimals. */
export const symmetricRows = (n) => tabulate(n, n, (i, j) => i === j ? 1 + i : ((i * j + i + j) % 9 - 4) / 16);

/** Fortran's E and D formats, such as -0.250000D+01. */
export function fortranFloat(value, width, decimals, letter = "E") {
  const [digits, exponent] = Math.abs(value).toExponential(decimals - 1).replace(".", "").split("e");
  const power = value === 0 ? 0 : Number(exponent) + 1;
  const tail = `${power < 0 ? "-" : "+"}${`${Math.abs(power)}`.padStart(2, "0")}`;
  return pad(`${value < 0 ? "-" : ""}0.${digits}${letter}${tail}`, width);
}

export function printDftb(rows) {
  const heading = `#      REAL   NALLORB   NKPOINT\n ${pad("T", 10)}${pad(rows.length, 10)}${pad(1, 10)}\n`;
  const body = rows.map((_, j) => rows.map((row) => fortranFloat(row[j], 24, 15)).join("") + "\n").join("");
  return `${heading}#   IKPOINT\n ${pad(1, 10)}\n# MATRIX\n${body}`;
}

/** Lines of "i j value" for the elements that are not zero, and that `keep` accepts. */
export function printEntries(rows, { base = 1, keep = () => true } = {}) {
  const print = (value, i, j) => `${pad(i + base, 8)}${pad(j + base, 8)}${fortranFloat(value, 23, 14)}\n`;
  return rows.flatMap((row, i) => row.map((value, j) => value && keep(i, j) ? print(value, i, j) : "")).join("");
}

export const BLOCK_STYLES = {
  "Gaussian's integrals": {
    title: " *** Overlap *** ",
    width: 5,
    triangular: true,
    label: (i) => pad(i + 1, 7),
    print: (value) => fortranFloat(value, 14, 6, "D"),
  },
  "Gaussian's density": {
    title: "     Density Matrix:",
    width: 5,
    triangular: true,
    label: (i) =>
      `${pad(i + 1, 4)} ${i % 4 === 0 ? `${i / 4 + 1}   O ` : "      "} ${["1S", "2PX", "4D 0", "4D+1"][i % 4]}`,
    print: (value) => pad(value.toFixed(5), 10),
  },
  "ORCA": {
    title: "--------------\nOVERLAP MATRIX\n--------------",
    base: 0,
    width: 6,
    label: (i) => `${pad(i, 7)}    `,
    print: (value) => pad(value.toFixed(6), 11),
  },
  "CP2K": {
    title: "\n\n OVERLAP MATRIX\n",
    width: 4,
    label: (i) => `${i % 3 === 0 ? "\n" : ""}${pad(i + 1, 6)}${pad(Math.floor(i / 3) + 1, 5)}  O     3d-2  `,
    print: (value) => pad(value.toFixed(6), 13),
  },
  "PySCF": {
    title: "",
    base: 0,
    mark: "#",
    width: 5,
    triangular: true,
    label: (i) => `${pad(i >> 2, 3)} O 2px  `,
    print: (value) => pad(value.toFixed(5), 10),
  },
};

export function printBlocks(rows, { title, base = 1, mark = "", width, triangular, label, print }) {
  const lines = [title];
  for (let first = 0; first < rows[0].length; first += width) {
    const columns = [...rows[0].keys()].slice(first, first + width);
    lines.push(pad("", 8) + columns.map((j) => pad(mark + (j + base), 11)).join(""));
    for (let i = triangular ? first : 0; i < rows.length; i++) {
      lines.push(label(i) + columns.filter((j) => !triangular || j <= i).map((j) => print(rows[i][j])).join(""));
    }
  }
  return lines.join("\n") + "\n";
}

/** The example has the rows [1.5, 0, -2.25] and [0.125, 4, 1250.5], and a right-hand side. */
export const HARWELL_BOEING = `${"An example".padEnd(72)}EXAMPLE1
             6             1             1             2             1
RRA                        2             3             5             0
(16I5)          (16I5)          (1P,3D16.8)         (3D16.8)
F                          1             0
    1    3    4    6
    1    2    2    1    2
  1.50000000D+00  1.25000000D-01  4.00000000D+00
 -2.25000000D+00  1.25050000D+03
  7.00000000D+00  8.00000000D+00
`;

/** An ATOM or HETATM record. The name has its four columns. */
export function printPdbAtom({ record = "ATOM", name, alternate = " ", residue = "ALA", position, element = "" }) {
  const coordinates = position.map((x) => pad(x.toFixed(3), 8)).join("");
  return `${record.padEnd(6)}    1 ${name}${alternate}${pad(residue, 3).padEnd(4)}A   1    ${coordinates}  1.00  0.00` +
    `${pad(element, 12)}\n`;
}
