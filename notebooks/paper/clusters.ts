/** The water clusters that are here, each with its square in double precision. */
import { type Basis, clusterName, hasMatrix, loadMatrix, MOLECULES } from "../../data/load.ts";
import { type Matrix, withProgress } from "../../mod.ts";
import { referenceProduct } from "../../src/paper/mod.ts";

export interface Cluster {
  name: string;
  basis: Basis;
  molecules: number;
  n: number;
  density: Matrix;
  reference: Matrix;
}

export const BASIS_NAMES: Record<Basis, string> = { "sto-2g": "STO-2G", "6-31gss": "6-31G**" };

export async function loadClusters(basis: Basis): Promise<Cluster[]> {
  const clusters: Cluster[] = [];
  const present = MOLECULES[basis].filter((count) => hasMatrix(clusterName(count, basis)));
  for await (const molecules of withProgress(present, `Loading ${BASIS_NAMES[basis]}`)) {
    const name = clusterName(molecules, basis);
    const density = await loadMatrix(name);
    clusters.push({ name, basis, molecules, n: density.rows, density, reference: referenceProduct(density, density) });
  }
  return clusters;
}
