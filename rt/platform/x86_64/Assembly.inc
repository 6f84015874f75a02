// What each file of assembly for x86-64 begins with.

// `function NAME` and `end NAME` enclose a function, and give it unwind rules.
.macro function name, visibility=.hidden
  .globl \name
  \visibility \name
  .type \name, @function
  .p2align 4
\name:
  .cfi_startproc
.endm

.macro end name
  .cfi_endproc
  .size \name, . - \name
.endm

  .section .note.GNU-stack, "", @progbits

  .text
