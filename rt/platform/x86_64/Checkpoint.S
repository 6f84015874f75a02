// Checkpoints for x86-64; see Checkpoint.h.
#include "platform/x86_64/Assembly.inc"
#include "platform/x86_64/Processor.h"

// Returns to the state in the checkpoint at \point, and leaves its return
// address in %rcx. The unwind rules follow, so a backtrace is right throughout.
.macro restore point
  mov 48(\point), %r8
  mov 56(\point), %rcx
  mov 0(\point), %rbx
  mov 8(\point), %rbp
  mov 16(\point), %r12
  mov 24(\point), %r13
  mov 32(\point), %r14
  mov 40(\point), %r15
  .cfi_def_cfa %r8, 0
  .cfi_register %rip, %rcx
  mov %r8, %rsp
.endm

function __tmdb_run, .globl
  .cfi_personality 0x1b, __tmdb_personality // Relative, in four bytes.
  // Builds the BlockFrame, last field first. It is linked before the block
  // holds anything, so no jump out of a signal handler goes unnoticed.
.irp value, $0, %fs:TMDB_CLEANUPS_OFFSET, %fs:TMDB_CLEANUPS_OFFSET+16, %rsi, .Lleave(%rip)
  pushq \value
  .cfi_adjust_cfa_offset 8
.endr
  mov %rsp, %fs:TMDB_CLEANUPS_OFFSET
  lea __tmdb_begin(%rip), %rax
.Lcall:
  call *%rax
  mov 24(%rsp), %rcx
  mov %rcx, %fs:TMDB_CLEANUPS_OFFSET
  add $40, %rsp
  .cfi_adjust_cfa_offset -40
  mov $1, %eax
  ret
end __tmdb_run

// Only jumps lead here from __tmdb_run's call. So the return address is still
// __tmdb_run's, and the registers that calls preserve still hold the values of
// the block's function.
function __tmdb_call_body
  mov %rbx, 0(%r8)
  mov %rbp, 8(%r8)
  mov %r12, 16(%r8)
  mov %r13, 24(%r8)
  mov %r14, 32(%r8)
  mov %r15, 40(%r8)
  lea 56(%rsp), %rcx
  mov %rcx, 48(%r8)
  mov 48(%rsp), %rcx
  mov %rcx, 56(%r8)
  mov %rsi, %rdi
  jmp *%rdx
end __tmdb_call_body

function __tmdb_call_body_again
  restore %rdx
  // The BlockFrame is intact, though it is now below the stack pointer: signal
  // handlers leave the red zone alone. Move the stack pointer back over it.
  push %rcx
  sub $40, %rsp
  mov %rsi, %rax
  jmp .Lcall
end __tmdb_call_body_again

function __tmdb_resume
  restore %rsi
  mov %edi, %eax
  jmp *%rcx
end __tmdb_resume

  .section .data.rel.ro, "aw"
  .p2align 3
.Lleave:
  .quad __tmdb_leave_frame
