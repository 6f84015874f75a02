// The runtime on AArch64. x86_64/Processor.h says what each name is for.
#ifndef TMDB_RT_PLATFORM_AARCH64_PROCESSOR_H
#define TMDB_RT_PLATFORM_AARCH64_PROCESSOR_H

#include <bit>
#include <elf.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/auxv.h>
#include <sys/ifunc.h>
#include <sys/prctl.h>
#include <unistd.h>
#include <unwind.h>
#include <utility>

#pragma GCC visibility push(hidden)
extern "C" {
/// 0 until the function below has run, which sets and returns it.
extern intptr_t __tmdb_cleanups_offset;
intptr_t __tmdb_find_cleanups();
}
#pragma GCC visibility pop

#define TMDB_SYMBOL_OPERAND "S"

namespace tmdb {

inline constexpr char ProcessorName[] = "AArch64";

/// The kernel is built for pages of 4, 16 or 64 KiB.
inline constexpr size_t PageSize = 4096, LargestPageSize = 65536;
inline size_t actualPageSize() { return getpagesize(); }

/// The processor ignores the top byte of a pointer to data.
inline constexpr uint64_t AddressBits = ~uint64_t{0} >> 8;

extern "C" [[gnu::weak, gnu::visibility("default")]] void __hwasan_init();

inline const char *checkerOfAddressTags() {
  if (&__hwasan_init)
    return "-fsanitize=hwaddress";
  const int Control = prctl(PR_GET_TAGGED_ADDR_CTRL, 0, 0, 0, 0);
  return Control > 0 && (Control & PR_MTE_TCF_MASK) ? "memory tagging (MTE)"
                                                    : nullptr;
}

/// glibc's record of a thread ends at the thread pointer, and its size changes
/// between versions.
inline void findCleanups() { __tmdb_find_cleanups(); }
inline intptr_t cleanupsOffset() {
  // Relaxed: each thread that sets it stores the same value.
  return __atomic_load_n(&__tmdb_cleanups_offset, __ATOMIC_RELAXED);
}

inline bool isSpinLockWordHeld(int Word) { return Word != 0; }

struct Checkpoint {
  uint64_t X19To28[10], FramePointer;
  uint64_t StackPointer;
  uint64_t ReturnAddress;
  uint64_t D8To15[8];
};
static_assert(offsetof(Checkpoint, StackPointer) == 88 &&
              offsetof(Checkpoint, ReturnAddress) == 96 &&
              sizeof(Checkpoint) == 168);

/// `yield` takes no time on most processors, and `isb` about as long as x86's
/// `pause`.
inline void relax() { __builtin_arm_isb(15); }

/// The counter runs at anything from 24 MHz to 1 GHz. Doubling brings that to
/// between 2 and 4 GHz, so that a count stands for about as long as on x86-64.
inline int counterDoublings() {
  return std::countl_zero(uint32_t(__builtin_arm_rsr64("cntfrq_el0")) | 1);
}
inline uint64_t cycleCount() {
  return __builtin_arm_rsr64("cntvct_el0") << counterDoublings();
}
inline uint64_t cyclesPerSecond() {
  return __builtin_arm_rsr64("cntfrq_el0") << counterDoublings();
}

/// An aligned word of a vector is loaded whole here too.
inline uint64_t differingBits(const uint64_t *Words, size_t Count,
                              uint64_t Pattern) {
  // Sequentially consistent: a plain load could pass the store of the operation
  // before it. This one cannot, and no later load can pass this one.
  uint64_t Bits = __atomic_load_n(Words, __ATOMIC_SEQ_CST) ^ Pattern;
#pragma clang loop interleave_count(4)
  for (size_t I = 0; I != Count; ++I)
    Bits |= Words[I] ^ Pattern;
  // Acquire: as if each had been loaded alone.
  __atomic_thread_fence(__ATOMIC_ACQUIRE);
  return Bits;
}

template <typename... Types> long systemCall(long Number, Types... Arguments) {
  const long Words[6] = {(long)Arguments...};
  register long Call __asm__("x8") = Number;
  register long First __asm__("x0") = Words[0];
  register long Second __asm__("x1") = Words[1];
  register long Third __asm__("x2") = Words[2];
  register long Fourth __asm__("x3") = Words[3];
  register long Fifth __asm__("x4") = Words[4];
  register long Sixth __asm__("x5") = Words[5];
  __asm__ volatile("svc #0"
                   : "+r"(First)
                   : "r"(Call), "r"(Second), "r"(Third), "r"(Fourth),
                     "r"(Fifth), "r"(Sixth)
                   : "memory");
  return First;
}

inline constexpr uint32_t CallRelocation = R_AARCH64_JUMP_SLOT;
inline bool isAddressRelocation(uint32_t Type) {
  return Type == R_AARCH64_GLOB_DAT || Type == R_AARCH64_ABS64;
}

inline void *callResolver(void *Resolver) {
  const __ifunc_arg_t Features = {sizeof(Features), getauxval(AT_HWCAP),
                                  getauxval(AT_HWCAP2)};
  return reinterpret_cast<void *(*)(uint64_t, const __ifunc_arg_t *)>(Resolver)(
      Features._hwcap | _IFUNC_ARG_HWCAP, &Features);
}

/// Pointer authentication signs a return address in its unused bits. Without
/// that feature, the instruction does nothing.
inline uint64_t returnAddressIn(uint64_t Saved) {
  register uint64_t Link __asm__("x30") = Saved;
  __asm__("xpaclri" : "+r"(Link));
  return Link;
}

/// A function may save its return address anywhere in its frame.
class ReturnSlotFinder {
public:
  const uint64_t *next(_Unwind_Context *Caller) {
    constexpr int FramePointerRegister = 29;
    const auto *const Top = std::bit_cast<const uint64_t *>(
        static_cast<uint64_t>(_Unwind_GetCFA(Caller)));
    const uint64_t *const Bottom = std::exchange(CalleeBottom, Top);
    const uint64_t *const Record = std::exchange(
        CalleeRecord, std::bit_cast<const uint64_t *>(static_cast<uint64_t>(
                          _Unwind_GetGR(Caller, FramePointerRegister))));
    return Bottom ? find(_Unwind_GetIP(Caller), Bottom, Record, Top) : Top - 1;
  }

private:
  [[gnu::no_sanitize_address]] static const uint64_t *
  find(uint64_t Wanted, const uint64_t *Bottom, const uint64_t *Record,
       const uint64_t *Top) {
    if (Record >= Bottom && Record < Top - 1 &&
        returnAddressIn(Record[1]) == Wanted)
      return Record + 1;
    // Without a frame pointer, Clang saves it near the top. The frames on each
    // side of a signal may be on different stacks, so the search is short.
    constexpr ptrdiff_t MostSavedWords = 48;
    for (const uint64_t *Slot = Top - 1;
         Slot >= Bottom && Top - Slot <= MostSavedWords; --Slot)
      if (returnAddressIn(*Slot) == Wanted)
        return Slot;
    return Top - 1;
  }

  const uint64_t *CalleeBottom = nullptr, *CalleeRecord = nullptr;
};

template <typename Callable> void withOwnFloatingPoint(Callable Work) {
  const uint64_t Control = __builtin_arm_rsr64("fpcr");
  const uint64_t Status = __builtin_arm_rsr64("fpsr");
  __builtin_arm_wsr64("fpcr", 0);
  // The optimizer could move inlined arithmetic past either change.
  [[clang::noinline]] Work();
  __builtin_arm_wsr64("fpsr", Status);
  __builtin_arm_wsr64("fpcr", Control);
}

inline uint64_t floatingPointFlags() { return __builtin_arm_rsr64("fpsr"); }

inline void restoreFloatingPointFlags(uint64_t Saved) {
  __builtin_arm_wsr64("fpsr", Saved);
}

/// The kernel resets no register for a signal handler here. So the mark is the
/// stack address at which it was set, and holds only for that address. A
/// handler's block would begin at exactly the same one only by a rare accident.
class HandlerMark {
public:
  static bool isSet(uint64_t Here) { return Here == Place; }
  static void set(uint64_t Here) { Place = Here; }

private:
  static inline constinit thread_local uint64_t Place = 0;
};

inline constexpr uint64_t SmallestSignalFrame = 4096;

/// The kernel saves the vector registers in each signal's frame, aligned to 16
/// bytes and after a known number and their size.
[[gnu::no_sanitize_address]] inline bool maybeHasSignalFrame(uint64_t Low,
                                                             uint64_t High) {
  constexpr uint64_t Alignment = 16, Magic = 0x46508001, Size = 528;
  for (uint64_t State = (Low + Alignment - 1) & ~(Alignment - 1);
       State + Size <= High; State += Alignment)
    if (*std::bit_cast<const uint64_t *>(State) == (Size << 32 | Magic))
      return true;
  return false;
}

} // namespace tmdb

#endif
