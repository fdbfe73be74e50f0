/** The paper's own algorithms. */
export {};
