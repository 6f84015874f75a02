// The runtime on x86-64. This header has the inline operations, such as a pause
// in a spin, and the layouts that the assembly shares with C++. Checkpoint.S
// runs a block's body and returns to its checkpoint, ItmBegin.S starts a
// block that GCC compiled, and SystemCalls.S makes system calls. The
// assembly includes this header too.
#ifndef TMDB_RT_PLATFORM_X86_64_PROCESSOR_H
#define TMDB_RT_PLATFORM_X86_64_PROCESSOR_H

/// The offset from the thread pointer to its Cleanups. The assembly links each
/// block's frame there itself. Calling glibc to link and unlink it would add a
/// fifth to the time of the shortest block.
#define TMDB_CLEANUPS_OFFSET 0x2f8

#ifndef __ASSEMBLER__

#include <bit>
#include <elf.h>
#include <fenv.h>
#include <signal.h>
#include <stddef.h>
#include <stdint.h>
#include <unwind.h>

/// The constraint by which inline assembly takes a function's symbol.
#define TMDB_SYMBOL_OPERAND "i"

namespace tmdb {

inline constexpr char ProcessorName[] = "x86-64";

/// The smallest and the largest page size that the kernel may have. Code that
/// protects or releases part of a mapping needs the actual size, or a multiple
/// of it.
inline constexpr size_t PageSize = 4096, LargestPageSize = PageSize;
constexpr size_t actualPageSize() { return PageSize; }

/// The bits of a pointer that say where it points. The others are its tag.
inline constexpr uint64_t AddressBits = ~uint64_t{0};

/// The name of a checker that would reject an access through a pointer without
/// its tag, or null if none is on.
inline const char *checkerOfAddressTags() { return nullptr; }

/// findCleanups must have run before cleanupsOffset is used.
inline void findCleanups() {}
constexpr intptr_t cleanupsOffset() { return TMDB_CLEANUPS_OFFSET; }

/// For a pthread_spinlock_t.
inline bool isSpinLockWordHeld(int Word) { return Word <= 0; }

/// The machine state at which a call that ran a block returns. The assembly
/// relies on this layout.
struct Checkpoint {
  uint64_t Rbx, FramePointer, R12To15[4];
  uint64_t StackPointer;
  uint64_t ReturnAddress;
};
static_assert(offsetof(Checkpoint, StackPointer) == 48 &&
              offsetof(Checkpoint, ReturnAddress) == 56);

/// Pauses briefly, for each iteration of a loop that polls.
inline void relax() { __builtin_ia32_pause(); }

/// A counter that rises at a steady rate, and is the same on all cores.
inline uint64_t cycleCount() { return __builtin_ia32_rdtsc(); }
/// That rate, or 0 if it can only be measured.
inline uint64_t cyclesPerSecond() { return 0; }

/// The bits in which any of the words differs from Pattern. Other threads may
/// be changing the words. Plain vector loads are still safe here: each aligned
/// word is loaded whole, and no load passes the sequentially consistent
/// operation before it.
inline uint64_t differingBits(const uint64_t *Words, size_t Count,
                              uint64_t Pattern) {
  uint64_t Bits = 0;
#pragma clang loop interleave_count(4)
  for (size_t I = 0; I != Count; ++I)
    Bits |= Words[I] ^ Pattern;
  return Bits;
}

/// Out of line, because the kernel tells the runtime's calls from the program's
/// by their address; see Traps.h.
extern "C" [[gnu::visibility("hidden")]] long
__tmdb_system_call(long Number, const long *Words);

/// Returns the result, or an error number negated.
template <typename... Types> long systemCall(long Number, Types... Arguments) {
  const long Words[6] = {(long)Arguments...};
  return __tmdb_system_call(Number, Words);
}

/// The relocations that put a function's address in a word.
inline constexpr uint32_t CallRelocation = R_X86_64_JUMP_SLOT;
inline bool isAddressRelocation(uint32_t Type) {
  return Type == R_X86_64_GLOB_DAT || Type == R_X86_64_64;
}

/// Asks an ifunc's resolver for its choice, as the loader does.
inline void *callResolver(void *Resolver) {
  return reinterpret_cast<void *(*)()>(Resolver)();
}

/// The return address, given the word in which a function has saved it.
inline uint64_t returnAddressIn(uint64_t Saved) { return Saved; }

/// Finds where return addresses are on the stack. Call `next` with each frame
/// of one unwinding, from the innermost. It returns the word that should hold
/// the address at which that frame goes on. If the word holds something else,
/// that address is not on the stack.
struct ReturnSlotFinder {
  const uint64_t *next(_Unwind_Context *Caller) {
    return std::bit_cast<const uint64_t *>(_Unwind_GetCFA(Caller)) - 1;
  }
};

/// Calls Work, whose arithmetic then neither raises the program's
/// floating-point exception flags nor traps.
template <typename Callable> void withOwnFloatingPoint(Callable Work) {
  constexpr unsigned NoTraps = 0x1f80;
  const unsigned Saved = __builtin_ia32_stmxcsr();
  __builtin_ia32_ldmxcsr(NoTraps);
  // The optimizer could move inlined arithmetic past either change.
  [[clang::noinline]] Work();
  __builtin_ia32_ldmxcsr(Saved);
}

inline uint64_t floatingPointFlags() {
  uint16_t X87 = 0;
  __asm__ volatile("fnstsw %0" : "=m"(X87));
  return uint64_t{X87} << 32 | __builtin_ia32_stmxcsr();
}

inline void restoreFloatingPointFlags(uint64_t Saved) {
  // The same bits in MXCSR and in the x87 status word.
  constexpr unsigned Flags = 0x3f;
  __builtin_ia32_ldmxcsr((__builtin_ia32_stmxcsr() & ~Flags) | (Saved & Flags));
  // The x87 status word can only be set with its whole environment.
  fenv_t X87;
  __asm__ volatile("fnstenv %0" : "=m"(X87));
  X87.__status_word = (X87.__status_word & ~Flags) | (Saved >> 32 & Flags);
  __asm__ volatile("fldenv %0" : : "m"(X87));
}

/// A flag of the thread's that the kernel clears as it starts a signal handler,
/// and restores afterwards. While it is set, no handler can have started since
/// it was set. The flag is a bit of the x87 control word, which the kernel
/// resets in that way. That bit has had no effect since the 80387.
class HandlerMark {
public:
  static bool isSet(uint64_t /*Here*/) { return controlWord() & Bit; }
  static void set(uint64_t /*Here*/) {
    const uint16_t Marked = controlWord() | Bit;
    __asm__ volatile("fldcw %0" : : "m"(Marked));
  }

private:
  static constexpr uint16_t Bit = 1 << 12;

  static uint16_t controlWord() {
    uint16_t Control = 0;
    __asm__ volatile("fnstcw %0" : "=m"(Control));
    return Control;
  }
};

inline constexpr uint64_t SmallestSignalFrame = 1024;

/// A quick search for a signal's frame in part of the stack. The kernel saves
/// the FPU's state in each such frame, aligned to 64 bytes and with a known
/// number at a fixed place. A frame that is long gone may have left that number
/// too, so only a no is certain.
[[gnu::no_sanitize_address]] inline bool maybeHasSignalFrame(uint64_t Low,
                                                             uint64_t High) {
  constexpr uint64_t Alignment = 64, MagicOffset = 464, LegacyStateSize = 512;
  for (uint64_t State = (Low + Alignment - 1) & ~(Alignment - 1);
       State + LegacyStateSize <= High; State += Alignment)
    if (*std::bit_cast<const uint32_t *>(State + MagicOffset) ==
        FP_XSTATE_MAGIC1)
      return true;
  return false;
}

} // namespace tmdb

#endif

#endif
