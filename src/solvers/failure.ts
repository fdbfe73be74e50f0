/** Why a method has no result. Only the driver catches this: it tries another method, or words an error for the user. */

/** The reasons, by what they say of the input. */
export type Reason =
  /** An eigenvalue lies at 0, or on both sides of the Fermi level, to within the noise. No method can help. */
  | "singular"
  /** The overlap, or a matrix to be factored, is not positive definite to within the noise. No method can help. */
  | "indefinite"
  /** The iteration has diverged, or has run out of steps. */
  | "diverged"
  /** The result has not passed its check. */
  | "inaccurate"
  /** The method has assumed something of the spectrum that is not so. */
  | "wrong bounds"
  /** The method is not meant for this input, as a projector is not for a metal. */
  | "unsuited"
  /** The band edges were asked for, and cannot be told apart at this τ. */
  | "unresolved"
  /** Diagonalising would be cheaper than the products still to come. */
  | "costly";

/** What a method has seen when it failed. */
export interface Evidence {
  /** The row at which a factorization broke down. */
  row?: number;
  /** Energies between which a degenerate Fermi level lies. */
  level?: { below: number; above: number };
  /** The number of states below a given chemical potential. */
  count?: number;
  /** The least kT that the dtype resolves. */
  leastTemperature?: number;
  /** The interval on which no polynomial matches a function, and a point at which that is not finite, if any. */
  interval?: { lower: number; upper: number };
  pole?: number;
}

/** It unwinds the method's scopes, and never reaches the user. */
export class Failure extends Error {
  constructor(readonly reason: Reason, readonly evidence: Evidence = {}) {
    super(reason);
  }
}

/** The result, or the failure in its place. */
export function attempt<Result>(work: Promise<Result>): Promise<Result | Failure> {
  return work.catch((error) => error instanceof Failure ? error : Promise.reject(error));
}

/** For a `catch`: a failure of a part is one of the whole, for another reason. */
export function failAs(reason: Reason): (error: unknown) => Promise<never> {
  return (error) => Promise.reject(error instanceof Failure ? new Failure(reason) : error);
}

/** A solver's own part of the message for a failure. The driver adds the advice on τ and f64. */
export interface Diagnosis {
  cause: string;
  remedy: string;
}
