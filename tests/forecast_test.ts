import { assertAlmostEquals, assertEquals, assertLess, assertMatch } from "@std/assert";
import { loadMatrix, loadReference } from "../data/load.ts";
import { density, estimate, Matrix, tightBinding } from "../mod.ts";
import { describeForecast, forecastDensity } from "../src/cli/forecast.ts";

Deno.test("the forecast is within a factor of three of the work on the true density", async () => {
  const { hamiltonian, occupied } = tightBinding(1000);
  const cases = [[hamiltonian, (await density(hamiltonian, { occupied })).matrix]];
  for (const name of ["water100-sto-2g", "water030-6-31gss"]) {
    cases.push([await loadMatrix(name, "fock"), await loadMatrix(name)]);
  }
  for (const [fock, p] of cases) {
    const ratio = (await forecastDensity(fock)).volume / estimate(p, p, { tolerance: 1e-7 }).volume;
    assertLess(Math.max(ratio, 1 / ratio), 3);
  }
});

Deno.test("the forecast tells a chain from a crystal, and names the gap that a near-metal lacks", async () => {
  const forecast = async (name) => await forecastDensity(await loadMatrix(name, "fock"));
  const silicon = await forecast("silicon-xtb");
  assertMatch(describeForecast(silicon), /would likely diagonalise/);
  assertEquals([silicon.faster, (await forecast("alkane-xtb")).faster], ["diagonalising", "density"]);
  const { homo, lumo } = loadReference("ribbon-xtb");
  assertLess(lumo - homo, (await forecast("ribbon-xtb")).leastGap);
});

Deno.test("the forecast does not depend on the unit or the zero of energy", async () => {
  const { hamiltonian } = tightBinding(600, { dtype: "f64" });
  const plain = await forecastDensity(hamiltonian);
  for (const unit of [27.2, 1e-200, 1e200]) {
    const { volume, leastGap } = await forecastDensity(hamiltonian.shift(1000).scale(unit));
    assertAlmostEquals(volume / plain.volume, 1, 0.05);
    assertAlmostEquals(leastGap / unit / plain.leastGap, 1, 1e-6);
  }
});

Deno.test("small matrices are for diagonalising, and what is no Fock matrix gets no forecast", async () => {
  for (const a of [Matrix.fromRows([[3]]), Matrix.identity(70), Matrix.fromRows([[0, 1], [1.000001, 0]])]) {
    assertEquals((await forecastDensity(a)).faster, "diagonalising");
  }
  const allButEmpty = Matrix.fromTriplets({ i: [0], j: [0], values: [1] }, { rows: 2 ** 26, cols: 2 ** 26 });
  for (const a of [Matrix.zeros(0, 0), Matrix.zeros(9, 9), Matrix.fromRows([[1, 2], [3, 4]]), allButEmpty]) {
    assertEquals(await forecastDensity(a), null);
  }
});
