/** The Fermi–Dirac occupations of known levels. */
import { bisect, FERMI_REACH, occupy } from "../fermi/occupation.ts";

/**
 * The μ at which the levels, in ascending order, hold the count. The electrons above the nearest whole count and the
 * holes below it are summed apart, and as logarithms, so that however few there are, they still decide μ.
 */
export function findChemicalPotential(levels: Float64Array, count: number, kT: number): number {
  const whole = Math.round(count);
  const logOccupy = (x: number): number => x > FERMI_REACH ? -x : Math.log(occupy(x));
  const logSum = (logarithms: number[]): number => {
    const largest = logarithms.reduce((x, y) => Math.max(x, y));
    return largest + Math.log(logarithms.reduce((sum, x) => sum + Math.exp(x - largest), 0));
  };
  const hasEnough = (mu: number): boolean => {
    const electrons = Array.from(levels.subarray(whole), (level) => logOccupy((level - mu) / kT));
    const holes = Array.from(levels.subarray(0, whole), (level) => logOccupy((mu - level) / kT));
    return logSum([...electrons, Math.log(Math.max(whole - count, 0))]) >=
      logSum([...holes, Math.log(Math.max(count - whole, 0))]);
  };
  // No positive count is smaller than e⁻⁷⁴⁵.
  const margin = 800 * kT;
  return bisect(levels[0] - margin, levels.at(-1)! + margin, hasEnough);
}

/**
 * The divided differences (fᵢ − fⱼ) / (εᵢ − εⱼ) of the occupations, which are the slope where i = j.
 *
 * @returns Also the number of lowest states that are not empty. Between two others the quotient is 0.
 */
export function divideOccupations(
  levels: Float64Array,
  mu: number,
  kT: number,
): { states: number; quotient: (i: number, j: number) => number } {
  const full = levels.map((level) => kT > 0 ? occupy((level - mu) / kT) : Number(level < mu));
  const empty = levels.map((level) => kT > 0 ? occupy((mu - level) / kT) : Number(level >= mu));
  const quotient = (i: number, j: number): number => {
    const [low, high] = i < j ? [i, j] : [j, i];
    const distance = levels[high] - levels[low];
    // This form of fᵢ − fⱼ does not cancel.
    const weight = full[low] * empty[high];
    return weight && weight * (distance > 0 ? Math.expm1(-distance / kT) / distance : -1 / kT);
  };
  return { states: full.findLastIndex((occupation) => occupation > Number.EPSILON ** 2) + 1, quotient };
}
