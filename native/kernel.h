// The kernel contract. Every kernel, in C or in assembly, does exactly this.
//
// Layout
//   A block is 4×4 elements, row by row. A tile is 4×4 blocks, row by row, and then one more block
//   that holds their norms. A panel is one column of a tile's blocks (16×4); a strip is one row (4×16).
//
// Equation
//   For each step s < count, and I, J < 4:   c[4I + J] += a[left[s] + 4I] · b[right[s] + J]
//   That is, a step adds the product of one panel and one strip to the whole of C's tile.
//
// Order of the sum
//   Steps are taken in groups of GROUP_STEPS. A group is summed from zero and then added to c, which
//   rounds less than one long chain. Whether a multiply and an add are fused is the kernel's choice.
//
// Alignment, aliasing, edges
//   a, b and c are aligned to 64 bytes. a and b may overlap; c overlaps neither. Tiles at a matrix's edge
//   are padded with zeros, so a kernel has no edge case. count is at least 1. To prefetch, a kernel may
//   read LOOKAHEAD_STEPS entries past the end of both lists, but never loads from where those point.
//
// Calling convention
//   System V on x86-64, on Windows too (the compiler bridges the two), and AAPCS64 on arm64.
#pragma once

#define GROUP_STEPS 16
#define LOOKAHEAD_STEPS 64

#ifdef __ASSEMBLER__

#ifdef __APPLE__
#define SYMBOL(name) _##name
#else
#define SYMBOL(name) name
#endif

.macro FUNCTION name
  .text
  .globl \name
#if defined(__ELF__)
  .hidden \name
  .type \name, %function
#elif defined(__APPLE__)
  .private_extern \name
#endif
  .p2align 6
\name:
.endm

#ifdef __ELF__
.section .note.GNU-stack, "", %progbits
#endif

#else

#include <stddef.h>
#include <stdint.h>

// A file that includes this one is compiled once for each element type and instruction set.
#if BITS == 32
typedef float real;
#else
typedef double real;
#endif

#define JOIN(name, isa, bits) spamm_##name##_##isa##_f##bits
#define NAME(name, isa, bits) JOIN(name, isa, bits)
#define VARIANT(name) NAME(name, ISA, BITS)

typedef real block __attribute__((ext_vector_type(16), aligned(64)));

typedef struct {
  block blocks[16];
  block norms;  // Frobenius norms, rounded up
} tile;

enum { TILE_BLOCKS = sizeof(tile) / sizeof(block) };

#ifdef __x86_64__
#define KERNEL_ABI __attribute__((sysv_abi))
#else
#define KERNEL_ABI
#endif

typedef KERNEL_ABI void kernel(block *c, const block *a, const block *b, const uint32_t *left,
                               const uint32_t *right, size_t count);

kernel VARIANT(kernel), NAME(kernel, portable, BITS);

#endif
