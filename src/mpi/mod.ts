/** Distributed matrices. */
export {};
