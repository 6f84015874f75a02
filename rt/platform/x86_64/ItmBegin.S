// The start of a block that GCC compiled, which returns again like setjmp.

// libstdc++ refers to the barriers weakly. This brings them into a static link.
  .globl _ITM_RU1

  .text
  .globl _ITM_beginTransaction
  .type _ITM_beginTransaction, @function
  .p2align 4
_ITM_beginTransaction:
  .cfi_startproc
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
  .cfi_endproc
  .size _ITM_beginTransaction, . - _ITM_beginTransaction

  .section .note.GNU-stack, "", @progbits
