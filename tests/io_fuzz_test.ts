// Mutated files must give a matrix or one of the readers' own errors. SPAMM_FUZZ multiplies the number of trials.
import { assert, assertGreater } from "@std/assert";
import { gzipSync } from "node:zlib";
import { readAtoms, readMatrix, readVector } from "../mod.ts";
import { encode, joined, npy, npz, utf16 } from "./support/io.ts";
import { seeded } from "./support/matrices.ts";
import {
  BLOCK_STYLES,
  HARWELL_BOEING,
  printBlocks,
  printDftb,
  printPdbAtom,
  symmetricRows,
} from "./support/printed.ts";

const EFFORT = Number(Deno.env.get("SPAMM_FUZZ") ?? 1);
const TOKENS = ["-1", "0", "99999999999", "1e400", "nan", "\n", "\r", " ", ",", ";", '"', ".", "%", "\0", "(", "ÿ"];

/** V8's own messages, which would mean that a parser failed to check its input. */
const ENGINE_ERROR =
  /undefined|is not (a function|iterable)|Invalid (typed )?array|bounds of|out of bounds|offset|alloc|call stack/i;

function mutateBytes(random, bytes) {
  for (let edits = random.integer(1, 3); edits > 0; edits--) {
    const at = random.integer(0, bytes.length);
    const head = bytes.subarray(0, at);
    const tail = bytes.subarray(at);
    bytes = random.pick([
      () => joined(head, Uint8Array.of(random.integer(0, 255)), tail.subarray(1)),
      () => joined(head, Uint8Array.of(tail[0] ^ (1 << random.integer(0, 7))), tail.subarray(1)),
      () => joined(head, Uint8Array.of(255, 255, 255, 255), tail.subarray(4)),
      () => joined(head, encode(random.pick(TOKENS)), tail.subarray(random.integer(0, 2))),
      () => joined(head, tail.subarray(random.pick([1, 2, 8, Infinity]))),
      () => joined(head, tail.subarray(0, 20), tail),
    ])();
  }
  return bytes;
}

function fuzz(name, trials, make, read = async (bytes) => [(await readMatrix(bytes)).norm("max")]) {
  Deno.test(`mutations of ${name} give a result or a clear error`, async () => {
    await read(await make((bytes) => bytes));
    const random = seeded(name.length);
    let refusals = 0;
    for (let trial = 0; trial < EFFORT * trials; trial++) {
      const bytes = await make((bytes) => mutateBytes(random, bytes), random);
      await read(bytes).then((numbers) => assert(numbers.every(Number.isFinite)), (error) => {
        const isClear = error.message.startsWith("Cannot read the data: ") && !ENGINE_ERROR.test(error.message);
        assert(isClear, `${error.stack}\nfor ${JSON.stringify(String.fromCharCode(...bytes))}`);
        refusals++;
      });
    }
    assertGreater(refusals, 0);
  });
}

const TEXTS = {
  "a coordinate file": "%%MatrixMarket matrix coordinate real symmetric\n% c\n20 20 3\n1 1 1.5\n19 2 -2D-3\n20 20 4\n",
  "an array file": "%%MatrixMarket matrix array real skew-symmetric\n3 3\n1.5\n-2e-3\n4\n",
  "a labelled table": 'Title\n\n"",a,b\n0,1.5,"2"\n1,-3e2,4\n',
  "a German table": "0;1;2\n1.234,5;0,5;2,0\n3,25;-4,0;1,0\n",
  "a table with its size": "2 3\n1 2 3\n4 5 6\n",
  "DFTB+'s matrix": printDftb(symmetricRows(2)),
  "Harwell–Boeing": HARWELL_BOEING,
  "a printed triangle": printBlocks(symmetricRows(6), BLOCK_STYLES["Gaussian's density"]),
  "printed blocks": printBlocks(symmetricRows(7), BLOCK_STYLES["ORCA"]),
};
for (const [name, text] of Object.entries(TEXTS)) fuzz(name, 300, (mutate) => mutate(encode(text)));

const LIST = encode("3 3 3\n1 1 1.5\n1 3 -2D-3\n2 2 4\n");
const readList = async (bytes) => [(await readMatrix(bytes, { layout: "coordinate", symmetry: "symmetric" })).norm()];
fuzz("a list of entries", 200, (mutate) => mutate(LIST), readList);
fuzz("a vector", 200, (mutate) => mutate(encode("x\n1.5\n-2e-3\n4\n")), readVector);

const readPositions = async (bytes) => (await readAtoms(bytes)).flatMap((atom) => atom.position);
const PDB = encode(printPdbAtom({ name: " CA ", position: [0, 0.5, -1] }).repeat(2));
fuzz("PDB", 200, (mutate) => mutate(PDB), readPositions);

const XYZ = encode("2\nProperties=species:S:1:pos:R:3\nO 0 0.5 -1\n17 2 3 4\n1\n\nH 0 0 0\n");
fuzz("XYZ", 500, (mutate) => mutate(XYZ), readPositions);

const DENSE = npy("<f4", [2, 3], Float32Array.of(1, 2, 3, 4, 5, 6));
fuzz(".npy", 500, (mutate) => mutate(DENSE));
fuzz("gzip and UTF-16", 150, (mutate) => mutate(gzipSync(utf16("\ufeff" + TEXTS["an array file"], true))));

const ARCHIVE = await npz({ a: DENSE });
fuzz("an archive", 400, (mutate) => mutate(ARCHIVE));

const integers = (shape, ...values) => npy("<i4", shape, Int32Array.from(values));
const LAYOUTS = {
  coo: { data: integers([2], 5, 6), row: integers([2], 0, 1), col: integers([2], 3, 0) },
  csr: { data: integers([2], 5, 6), indices: integers([2], 3, 0), indptr: integers([3], 0, 1, 2) },
  dia: { data: integers([2, 2], 5, 6, 7, 8), offsets: integers([2], -1, 1) },
  bsr: { data: integers([1, 2, 2], 5, 6, 7, 8), indices: integers([1], 1), indptr: integers([2], 0, 1) },
};
// The arrays are mutated before they are zipped, so that no checksum catches the damage first.
for (const [format, own] of Object.entries(LAYOUTS)) {
  const parts = { format: npy("|S3", [], encode(format)), shape: integers([2], 2, 4), ...own };
  fuzz(`the arrays of ${format}`, 50, (mutate, random) => {
    const name = random?.pick(Object.keys(parts)) ?? "data";
    const part = parts[name];
    if (!random || random() < 0.4) return npz({ ...parts, [name]: mutate(part) });
    return npz({ ...parts, [name]: part.with(-random.integer(1, 4), random.pick([0, 1, 3, 128, 255])) });
  });
}
