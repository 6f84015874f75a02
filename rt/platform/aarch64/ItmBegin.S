// The start of a block that GCC's ABI describes, which returns again like
// setjmp.
#include "platform/aarch64/Assembly.inc"

// libstdc++ refers to the barriers weakly. This brings them into a static link.
  .globl _ITM_RU1

function _ITM_beginTransaction, .globl
  // The caller's Checkpoint, rounded up to keep the stack aligned.
  mov x9, sp
  sub sp, sp, #176
  .cfi_def_cfa_offset 176
  save sp, x9, x30
  .cfi_offset x30, 96 - 176
  mov x1, sp
  bl __tmdb_itm_begin
  ldr x30, [sp, #96]
  .cfi_restore x30
  add sp, sp, #176
  .cfi_def_cfa_offset 0
  ret
end _ITM_beginTransaction
