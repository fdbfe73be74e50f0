/** Density matrices and matrix functions, without diagonalising. */
export {};
