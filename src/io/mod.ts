/** Matrices and atoms in files. */
export {};
