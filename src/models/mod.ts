/** Seeded model matrices of any size. */
export {};
