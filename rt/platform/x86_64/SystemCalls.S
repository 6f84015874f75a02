// Every instruction with which the runtime enters the kernel. They lie together
// so that the kernel can let them pass while it traps all others; see Traps.h.
#include "platform/x86_64/Assembly.inc"

#include <sys/syscall.h>

.macro label name
  .globl \name
  .hidden \name
\name:
.endm

// Sets up a system call, given its number in %rdi and the address of its six
// arguments in %rsi.
.macro load_arguments
  mov %rdi, %rax
  mov 0(%rsi), %rdi
  mov 16(%rsi), %rdx
  mov 24(%rsi), %r10
  mov 32(%rsi), %r8
  mov 40(%rsi), %r9
  mov 8(%rsi), %rsi
.endm

// An unwind rule: the register with that DWARF number is in that slot of the
// signal's context. The offset is in LEB128, with two bytes.
.macro saved_in_context register, slot
  .cfi_escape 0x10, \register, 3, 0x77, (40 + 8 * \slot) & 127 | 128, (40 + 8 * \slot) >> 7
.endm

  .p2align 4
label __tmdb_untrapped_begin

function __tmdb_system_call
  load_arguments
  syscall
  ret
end __tmdb_system_call

function __tmdb_program_call
  load_arguments
label __tmdb_program_call_entry
  syscall
  ret
end __tmdb_program_call

// The child, on its own stack, calls %rdx with %rcx and the top of that stack.
function __tmdb_clone
.irp register, %r12, %r13
  push \register
  .cfi_adjust_cfa_offset 8
  .cfi_rel_offset \register, 0
.endr
  mov %rdx, %r12
  mov %rcx, %r13
  load_arguments
  syscall
  test %rax, %rax
  jz 1f
.irp register, %r13, %r12
  pop \register
  .cfi_adjust_cfa_offset -8
.endr
  ret
1:
  .cfi_undefined %rip
  mov %r13, %rdi
  mov %rsp, %rsi
  and $-16, %rsp
  call *%r12
end __tmdb_clone

// Passes its first three arguments to %rcx, on the stack whose top is in %r8.
function __tmdb_call_on_stack
  push %rbp
  .cfi_adjust_cfa_offset 8
  .cfi_rel_offset %rbp, 0
  mov %rsp, %rbp
  .cfi_def_cfa_register %rbp
  and $-16, %r8
  mov %r8, %rsp
  call *%rcx
  leave
  .cfi_def_cfa %rsp, 8
  ret
end __tmdb_call_on_stack

function __tmdb_resume_context
  .cfi_undefined %rip
  mov %rdi, %rsp
  jmp __tmdb_signal_return
end __tmdb_resume_context

// Where a handler returns to. An unwinder looks at the byte before a return
// address, so the rules begin there.
  .type __tmdb_signal_return, @function
  .cfi_startproc simple
  .cfi_signal_frame
  .cfi_escape 0x0f, 4, 0x77, 0xa0, 1, 0x06 // The frame is at the saved %rsp.
.irp slot, 0, 1, 2, 3, 4, 5, 6, 7
  saved_in_context (8 + \slot), \slot
.endr
  saved_in_context 5, 8
  saved_in_context 4, 9
  saved_in_context 6, 10
  saved_in_context 3, 11
  saved_in_context 1, 12
  saved_in_context 0, 13
  saved_in_context 2, 14
  saved_in_context 7, 15
  saved_in_context 16, 16
  nop
label __tmdb_signal_return
  mov $SYS_rt_sigreturn, %rax
  syscall
  // The kernel decides whether to trap by the address after the call, so that
  // must be within the range too.
  ud2
end __tmdb_signal_return

label __tmdb_untrapped_end
