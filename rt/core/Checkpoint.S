// Checkpoints for x86-64; see Checkpoint.h.

.macro function name
  .globl \name
  .hidden \name
  .type \name, @function
  .p2align 4
\name:
  .cfi_startproc
.endm

.macro end name
  .cfi_endproc
  .size \name, . - \name
.endm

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

  .text

function __tmdb_call_body
  mov %rbx, 0(%rdx)
  mov %rbp, 8(%rdx)
  mov %r12, 16(%rdx)
  mov %r13, 24(%rdx)
  mov %r14, 32(%rdx)
  mov %r15, 40(%rdx)
  lea 8(%rsp), %rax
  mov %rax, 48(%rdx)
  mov (%rsp), %rax
  mov %rax, 56(%rdx)
.Lcall:
  push %rax // Aligns the stack.
  .cfi_adjust_cfa_offset 8
  call *%rsi
  pop %rcx
  .cfi_adjust_cfa_offset -8
  mov $1, %eax
  ret
end __tmdb_call_body

function __tmdb_call_body_again
  restore %rdx
  push %rcx
  jmp .Lcall
end __tmdb_call_body_again

function __tmdb_resume
  restore %rsi
  mov %edi, %eax
  jmp *%rcx
end __tmdb_resume

  .section .note.GNU-stack, "", @progbits
