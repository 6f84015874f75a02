// Checkpoints for AArch64; see Checkpoint.h.
#include "platform/aarch64/Assembly.inc"

// Takes the registers from the checkpoint at \point, but leaves its stack
// pointer in x9. The checkpoint may lie in a frame that is about to go, where a
// signal would overwrite it. The unwind rules follow, so a backtrace is right.
.macro restore point
  ldp x19, x20, [\point]
  ldp x21, x22, [\point, #16]
  ldp x23, x24, [\point, #32]
  ldp x25, x26, [\point, #48]
  ldp x27, x28, [\point, #64]
  ldp d8, d9, [\point, #104]
  ldp d10, d11, [\point, #120]
  ldp d12, d13, [\point, #136]
  ldp d14, d15, [\point, #152]
  ldr x29, [\point, #80]
  ldp x9, x30, [\point, #88]
  .cfi_def_cfa x9, 0
.endm

.macro load_cleanups_offset register
  adrp \register, __tmdb_cleanups_offset
  ldr \register, [\register, :lo12:__tmdb_cleanups_offset]
.endm

function __tmdb_run, .globl
  .cfi_personality 0x1b, __tmdb_personality // Relative, in four bytes.
  sub sp, sp, #48
  .cfi_def_cfa_offset 48
  // Builds the BlockFrame, last field first. It is linked before the block
  // holds anything, so no jump out of a signal handler goes unnoticed.
  stp xzr, x30, [sp, #32]
  .cfi_offset x30, -8
  load_cleanups_offset x9
  cbz x9, .Lbefore_start
.Llink:
  mrs x10, tpidr_el0
  add x10, x10, x9
  ldr w11, [x10, #16]
  ldr x12, [x10]
  stp x11, x12, [sp, #16]
  adrp x11, __tmdb_leave_frame
  add x11, x11, :lo12:__tmdb_leave_frame
  stp x11, x1, [sp]
  mov x11, sp
  str x11, [x10]
  adrp x16, __tmdb_begin
  add x16, x16, :lo12:__tmdb_begin
.Lcall:
  blr x16
  load_cleanups_offset x9
  mrs x10, tpidr_el0
  ldr x11, [sp, #24]
  str x11, [x10, x9]
  mov w0, #1
  .cfi_remember_state
  ldr x30, [sp, #40]
  .cfi_restore x30
  add sp, sp, #48
  .cfi_def_cfa_offset 0
  ret
  .cfi_restore_state

  // A constructor has run a block before the runtime's own constructor.
.Lbefore_start:
  stp x0, x1, [sp]
  stp x2, x3, [sp, #16]
  bl __tmdb_find_cleanups
  mov x9, x0
  ldp x0, x1, [sp]
  ldp x2, x3, [sp, #16]
  b .Llink
end __tmdb_run

// Only jumps lead here from __tmdb_run's call. So the return address is still
// __tmdb_run's, and the registers that calls preserve still hold the values of
// the block's function.
function __tmdb_call_body
  add x9, sp, #48
  ldr x10, [sp, #40]
  save x4, x9, x10
  mov x0, x1
  // With branch target identification, only a jump through x16 or x17 may land
  // at the start of a function.
  mov x16, x2
  br x16
end __tmdb_call_body

function __tmdb_call_body_again
  restore x2
  // The BlockFrame is intact, unless the block is GCC's and has none.
  sub sp, x9, #48
  str x30, [sp, #40]
  mov x16, x1
  b .Lcall
end __tmdb_call_body_again

function __tmdb_resume
  restore x1
  mov sp, x9
  // Unlike a jump, a return needs no landing pad.
  ret
end __tmdb_resume
