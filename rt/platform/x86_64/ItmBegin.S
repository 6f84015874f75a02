// The start of a block that GCC compiled, which returns again like setjmp.
#include "platform/x86_64/Assembly.inc"

// libstdc++ refers to the barriers weakly. This brings them into a static link.
  .globl _ITM_RU1

function _ITM_beginTransaction, .globl
  // Builds the caller's Checkpoint, last field first.
  lea 8(%rsp), %rax
.irp value, (%rsp), %rax, %r15, %r14, %r13, %r12, %rbp, %rbx
  pushq \value
  .cfi_adjust_cfa_offset 8
.endr
  mov %rsp, %rsi
  push %rax // Aligns the stack.
  .cfi_adjust_cfa_offset 8
  call __tmdb_itm_begin
  add $72, %rsp
  .cfi_adjust_cfa_offset -72
  ret
end _ITM_beginTransaction
