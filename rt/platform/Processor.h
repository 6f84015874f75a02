// What differs between processors. Each has a folder with a header like this
// one's choice, and the assembly that saves and resumes checkpoints.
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
