/** Files that users are likely to try, but that are not read. Each is refused under its name, with a remedy. */
import { decodeLatin1, viewData } from "./bytes/chunks.ts";
import { ByteReader } from "./bytes/reader.ts";

/** How each kind starts, and what to tell the user. */
type Signatures = [RegExp, string][];

const BY_BYTES: Signatures = [
  [/^MATLAB \d\.\d MAT-file/, "a MAT-file. Export the matrix with MATLAB's writematrix, or with SciPy"],
  [/^Octave-1-[LB]/, "one of Octave's binary files. Save the matrix with save -ascii -double"],
  [/^\x89HDF/, "an HDF5 file. Export the matrix as .npy"],
  [/^CDF[^\s -\xff]/, "a NetCDF file. Export the matrix as .npy"],
  [/^(PAR1[^\s -\xff]|ARROW1\0)/, "a Parquet or Arrow file. Export the matrix as .npy or CSV"],
  [/^(RD[AX]\d\n)?X\n\0\0\0/, "one of R's data files. Export the matrix with write.csv or Matrix::writeMM"],
  [/^(\0{4})?\0[^\s -\xff]\{P/, "one of PETSc's binary matrices. Export it as Matrix Market"],
  // The protocol, and then a frame or one of the opcodes with which an object starts. Old protocols start with a class.
  [
    // deno-lint-ignore no-control-regex
    /^(\x80([\x02\x03][c(\]}]|[\x04\x05]\x95)|c(numpy|scipy|pandas|copy_reg)[\w.]*\n_?\w+\n[pq])/,
    "a pickle, and pickled objects are never loaded. Use numpy.save",
  ],
  [/^\xd0\xcf.\xe0/, "a workbook. Save the sheet as CSV"],
  [/^(BZh\d1AY|\xfd7zXZ|\(\xb5\/\xfd|7z\xbc\xaf)/, "compressed with another program than gzip. Unpack it first"],
  [/^.{257}ustar/s, "a tar archive. Unpack it first"],
  [/^version https:\/\/git-lfs/, "a pointer to a file in Git LFS. Run git lfs pull"],
  [/^\s*<(!doctype|html)/i, "a web page. Download the raw file"],
];

const BY_TEXT: Signatures = [
  [/^Number of atoms {5,}I +\d+/m, "a formatted checkpoint (fchk). Export the matrix as .npy or text"],
  [/^\s*\[Molden Format\]/i, "a Molden file, which holds orbitals. Export what you need as .npy or XYZ"],
  [/^\s*&FCI\s+NORB/i, "an FCIDUMP file of integrals. Export the matrix as .npy or text"],
  [/^_(atom_site|entry|cell)[._]\w+/m, "a CIF or mmCIF file. Convert it to PDB or XYZ"],
  [/^# +NATOM\s+\d+\s+# +IATOM +NNEIGH/m, "one of DFTB+'s sparse matrices. Have it write square ones, with WriteHS"],
  [/^Matrix Dimension of \w+\(R\)/m, "one of ABACUS's matrices in real space. Export one cell as Matrix Market"],
  [
    /^# type: (sparse|diagonal|permutation) (\w+ )?matrix\s+# (nnz|rows|size):/m,
    "one of Octave's compact forms. Save full(A) instead",
  ],
  [
    /^ *Columns \d+ (through|to|and) \d+:?\s*$[^]*^ *Columns? \d+/m,
    "MATLAB's or Octave's display of a matrix, in blocks of columns. Use writematrix or save -ascii -double",
  ],
];

/** The start of a whole log, in which any matrix is one among much else. */
const LOG = /^ Entering Gaussian System|\* O {3}R {3}C {3}A \*|^ CP2K\| version string/m;

/** In a stream, the end of a first record is looked for only so far. */
const MAX_PEEKED_BYTES = 1 << 24;

function refuseMatches(head: string, signatures: Signatures): void {
  const match = signatures.find(([start]) => start.test(head));
  if (match) throw new TypeError(`it is ${match[1]}`);
}

/** Gives the four bytes at a position, or fewer if they are out of reach. */
async function peekWord(reader: ByteReader, position: number): Promise<Uint8Array> {
  const { randomAccess, maxBytesLeft } = reader;
  if (position + 4 > maxBytesLeft) return new Uint8Array(0);
  if (randomAccess) return ByteReader.fromRandomAccess(randomAccess, position, 4).take(4);
  return position > MAX_PEEKED_BYTES ? new Uint8Array(0) : (await reader.peek(position + 4)).subarray(position);
}

/** Fortran writes a record's length before and after it, in four or eight bytes, in the machine's byte order. */
async function startsWithFortranRecord(reader: ByteReader): Promise<boolean> {
  const head = await reader.peek(8);
  if (head.length < 8) return false;
  const view = viewData(head);
  for (const littleEndian of [true, false]) {
    for (const markerBytes of [4, 8]) {
      const lowWord = littleEndian ? 0 : markerBytes - 4;
      const length = view.getInt32(lowWord, littleEndian);
      if (length <= 0) continue;
      const end = await peekWord(reader, markerBytes + length + lowWord);
      if (end.length === 4 && viewData(end).getInt32(0, littleEndian) === length) return true;
    }
  }
  return false;
}

/** Throws if the first bytes are of a known kind that is not read. It takes none of them from the reader. */
export async function refuseByBytes(reader: ByteReader, extension: string): Promise<void> {
  // Enough to reach the signature of a tar archive.
  const head = decodeLatin1(await reader.peek(262));
  // Text has none of these bytes, so its first characters are never taken for the length of a record.
  // deno-lint-ignore no-control-regex
  const isBinary = /\0\0|[\x01-\x08]/.test(head);
  if (isBinary && await startsWithFortranRecord(reader)) {
    // CP2K writes a record for each entry: two indices and a double. The first is (1, 1).
    // deno-lint-ignore no-control-regex
    const isCp2k = extension === ".csr" || /^\x10\0{3}(\x01\0{3}){2}/.test(head);
    throw new TypeError(
      isCp2k
        ? "it is one of CP2K's binary .csr files, in Fortran's unformatted records. Write it with BINARY set to false"
        : "it is a Fortran unformatted file, whose records give neither type nor shape. " +
          "Write it as text, or convert it with scipy.io.FortranFile",
    );
  }
  refuseMatches(head, BY_BYTES);
}

/** Throws if a text is of a known kind that is not read. */
export function refuseByText(head: string): void {
  refuseMatches(head, BY_TEXT);
}

/** Throws if a text is the whole output of a program that prints blocks of columns. */
export function refuseLog(head: string): void {
  if (!LOG.test(head)) return;
  throw new TypeError(
    "it is a whole log of Gaussian, ORCA or CP2K. Copy the matrix's blocks of columns to a file of their own",
  );
}
