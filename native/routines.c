// Everything that is compiled once for each element type (BITS) and instruction set (ISA).
// src/ffi/symbols.ts declares the same routines for TypeScript.
#include "routines/check.c"
#include "routines/dense.c"
#include "routines/elementwise.c"
#include "routines/gate.c"
#include "routines/product.c"
#include "routines/reduce.c"
