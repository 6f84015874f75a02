// All that the runtime knows of the processor, of Linux and of glibc is in this
// folder, so that the layers above it need no conditional code.
// docs/internals/assumptions.md lists what it relies on.
//
// - Each processor has a subfolder with a Processor.h, and with the assembly
//   for checkpoints. This header picks one. Both define the same names, which
//   x86_64/Processor.h documents.
// - Atomic.h wraps the compiler's atomic operations.
// - Checkpoint.h runs a block's body so that it can be abandoned. Cleanups.h
//   and Finally.h notice when a jump or an unwinding leaves a frame.
// - Linux.h has the kernel's services that the core needs. SystemCalls.h,
//   OwnProcess.h, SignalAction.h, WaitingCalls.h and Traps.h are for tools.
// - Glibc.h knows the layouts of glibc's locks.
#ifndef TMDB_RT_PLATFORM_PROCESSOR_H
#define TMDB_RT_PLATFORM_PROCESSOR_H

#ifdef __x86_64__
#include "platform/x86_64/Processor.h"
#elif defined(__aarch64__) && defined(__LP64__)
#include "platform/aarch64/Processor.h"
#else
#error "tmdb's runtime supports only x86-64 and AArch64"
#endif

#endif
