/** Figures. */
export {};
