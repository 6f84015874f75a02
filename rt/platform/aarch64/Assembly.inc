// What each file of assembly for AArch64 begins with.

// A function may be reached through a register, so it has a landing pad. That
// does nothing on a processor without branch target identification (BTI).
.macro function name, visibility=.hidden
  .globl \name
  \visibility \name
  .type \name, %function
  .p2align 4
\name:
  .cfi_startproc
  bti c
.endm

.macro end name
  .cfi_endproc
  .size \name, . - \name
.endm

// Fills in the Checkpoint at \point.
.macro save point, stack, return
  stp x19, x20, [\point]
  stp x21, x22, [\point, #16]
  stp x23, x24, [\point, #32]
  stp x25, x26, [\point, #48]
  stp x27, x28, [\point, #64]
  stp x29, \stack, [\point, #80]
  str \return, [\point, #96]
  stp d8, d9, [\point, #104]
  stp d10, d11, [\point, #120]
  stp d12, d13, [\point, #136]
  stp d14, d15, [\point, #152]
.endm

  .section .note.GNU-stack, "", %progbits

// One object without this note would turn BTI off for the whole file. It does
// not offer a guarded control stack, which a rollback would leave out of step.
  .section .note.gnu.property, "a"
  .p2align 3
  .word 4, 16, 5 // The sizes of the name and the rest; NT_GNU_PROPERTY_TYPE_0.
  .asciz "GNU"
  .word 0xc0000000, 4 // GNU_PROPERTY_AARCH64_FEATURE_1_AND, in four bytes.
  .word 3, 0 // BTI and pointer authentication.

  .text
