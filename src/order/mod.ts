/** Orders of rows and columns that bring out a matrix's decay. */
export {};
