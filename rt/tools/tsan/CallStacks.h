// The calls between a block and each of its accesses. TSan knows nothing of
// them, since it does not instrument clones.
#ifndef TMDB_RT_TOOLS_TSAN_CALLSTACKS_H
#define TMDB_RT_TOOLS_TSAN_CALLSTACKS_H

#include "support/HashTable.h"
#include "support/Vector.h"

namespace tmdb::tsan {

/// One thread's stacks, each stored once.
class CallStacks {
public:
  using Id = uint32_t;

  /// Once, before the program has threads.
  static void prepare();

  /// The calling thread's stack, up to the frame whose stack pointer is Top.
  Id capture(uintptr_t Top);

  /// Return addresses, the innermost first. There is at least one.
  std::span<const uintptr_t> operator[](Id Stack) const {
    return {&Stored[Stack + 1], Stored[Stack]};
  }

private:
  struct Call {
    uintptr_t ReturnAddress;
    /// The caller's.
    uintptr_t StackPointer;
  };

  bool hasAllCalls(uintptr_t Top) const;
  bool tryToWalk(Call Innermost, uintptr_t Top);
  void unwind(Call Innermost, uintptr_t Top);

  Vector<Call> Calls;
  /// By return address: the size of the calling function's frame.
  HashTable<uintptr_t> FrameSizes;
  /// Each stack is its length, and then its return addresses.
  Vector<uintptr_t> Stored;
  HashTable<Id> Ids;
};

} // namespace tmdb::tsan

#endif
