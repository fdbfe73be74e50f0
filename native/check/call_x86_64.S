// The trampoline for x86-64. call.h says what it does.
#include "../kernel.h"
#include "call.h"
.intel_syntax noprefix

// Records the state that has no canary, in the machine_state at r11. Uses rax and r10.
.macro RECORD_CONTROL
  mov [r11 + STATE_STACK_POINTER], rsp
  stmxcsr [r11 + STATE_CONTROL]
  mov r10d, [r11 + STATE_CONTROL]
  and r10d, 0xffc0  // the other bits are exception flags, which any arithmetic may set
  pushfq
  pop rax
  and eax, 0x400  // the direction flag
  shl rax, 32
  or rax, r10
  mov [r11 + STATE_CONTROL], rax
.endm

FUNCTION SYMBOL(call_with_canaries)
  .irp register, rbx, rbp, r12, r13, r14, r15
    push \register
  .endr
  sub rsp, 8 * STACK_WORDS + 8

  lea r11, [rip + SYMBOL(state_before)]
  RECORD_CONTROL
  .set index, 0
  .rept STACK_WORDS
    mov rax, [r11 + STATE_STACK + 8 * index]
    mov [rsp + 8 * index], rax
    .set index, index + 1
  .endr
  .set index, 0
  .irp register, rbx, rbp, r12, r13, r14, r15
    mov \register, [r11 + 8 * index]
    .set index, index + 1
  .endr

  mov rax, rdi
  mov r10, rsi
  .set index, 0
  .irp register, rdi, rsi, rdx, rcx, r8, r9
    mov \register, [r10 + 8 * index]
    .set index, index + 1
  .endr
  call rax

  lea r11, [rip + SYMBOL(state_after)]
  RECORD_CONTROL
  cld
  mov rsp, [rip + SYMBOL(state_before) + STATE_STACK_POINTER]
  .set index, 0
  .irp register, rbx, rbp, r12, r13, r14, r15
    mov [r11 + 8 * index], \register
    .set index, index + 1
  .endr
  .set index, 0
  .rept STACK_WORDS
    mov rax, [rsp + 8 * index]
    mov [r11 + STATE_STACK + 8 * index], rax
    .set index, index + 1
  .endr

  add rsp, 8 * STACK_WORDS + 8
  .irp register, r15, r14, r13, r12, rbp, rbx
    pop \register
  .endr
  ret
