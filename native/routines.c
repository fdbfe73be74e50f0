// Everything that is compiled once for each element type (BITS) and instruction set (ISA).
#include "routines/bound.c"
#include "routines/check.c"
#include "routines/dense.c"
#include "routines/describe.c"
#include "routines/elementwise.c"
#include "routines/numeric.c"
#include "routines/reduce.c"
#include "routines/symbolic.c"
