// Captures the calls between the start of a block and each of its accesses.
// TSan's own record of the stack lacks them, since it does not instrument
// clones.
#ifndef TMDB_RT_TOOLS_TSAN_CALLSTACKS_H
#define TMDB_RT_TOOLS_TSAN_CALLSTACKS_H

#include "support/HashTable.h"
#include "support/Vector.h"

namespace tmdb::tsan {

/// One thread's stacks, each stored once.
class CallStacks {
public:
  using Id = uint32_t;

  /// Call this once, before the program has threads.
  static void prepare();

  /// Stores the calling thread's stack, up to the frame whose stack pointer is
  /// Top.
  Id capture(uintptr_t Top);

  /// The return addresses of a stack, the innermost first. There is at least
  /// one.
  std::span<const uintptr_t> operator[](Id Stack) const {
    return {&Stored[Stack + 1], Stored[Stack]};
  }

private:
  struct Call {
    uintptr_t ReturnAddress;
    /// The caller's stack pointer at the call.
    uintptr_t StackPointer;
  };

  bool hasAllCalls(uintptr_t Top) const;
  bool tryToWalk(Call Innermost, uintptr_t Top);
  void unwind(Call Innermost, uintptr_t Top);

  /// The stack that is being captured.
  Vector<Call> Calls;
  /// Maps a return address to the size of the frame of the function that it is
  /// in.
  HashTable<uintptr_t> FrameSizes;
  /// Each stack is its length, and then its return addresses.
  Vector<uintptr_t> Stored;
  /// Maps a hash of a stack to its ID, which is its index in Stored.
  HashTable<Id> Ids;
};

} // namespace tmdb::tsan

#endif
