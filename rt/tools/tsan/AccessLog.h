// The log of an attempt's accesses. TSan is told of them only once the attempt
// can no longer be undone.
#ifndef TMDB_RT_TOOLS_TSAN_ACCESSLOG_H
#define TMDB_RT_TOOLS_TSAN_ACCESSLOG_H

#include "tools/tsan/CallStacks.h"

namespace tmdb::tsan {

struct LoggedAccess {
  uintptr_t Begin, End;
  bool Writes;
  /// Whether TSan is to check the access for races. If not, the access only
  /// helps to order the block with others, and has no stack.
  bool IsChecked;
  CallStacks::Id Stack = 0;
};

class AccessLog {
public:
  std::span<const LoggedAccess> entries() const { return Entries; }
  void clear();

  /// Logs an access with the current stack, up to the frame whose stack pointer
  /// is Top. An access that an earlier entry covers may be dropped, and one
  /// that continues the latest entry is merged with it.
  void add(LoggedAccess New, uintptr_t Top);

  /// A scope is a nested block that may cancel. Number is its index among the
  /// open scopes, from the outermost.
  void openScope(size_t Number);
  void cancelScope(size_t Number) { cancelFrom(Scopes[Number]); }
  /// Turns the entries from the index First onwards into unchecked reads. They
  /// are not removed, because the decision to cancel may have depended on them.
  void cancelFrom(size_t First);

  /// Makes all entries so far unchecked.
  void checkNothing();
  /// Accesses to memory that the attempt has freed are not checked, since it
  /// may belong to another thread by the time of the commit.
  void noteFreed(uintptr_t Begin, size_t Size);

  /// Reports the checked accesses to TSan, each with its stack. If a stack ends
  /// in the return address KnownCall, that frame is left out, since TSan has
  /// it.
  void show(uintptr_t KnownCall = 0);

private:
  struct Range {
    uintptr_t Begin, End;
  };

  bool isFreed(uintptr_t Address) const;

  Vector<LoggedAccess> Entries;
  /// For each open scope, the number of entries when it began.
  Vector<size_t> Scopes;
  /// The entries below this index must not be extended by later accesses.
  size_t Sealed = 0;
  Vector<Range> Freed;
  CallStacks Stacks;
  /// A cache for dropping repeated accesses. It maps a hash of an access to the
  /// index of an entry that may cover it.
  uint32_t Recent[1 << 12] = {};
};

} // namespace tmdb::tsan

#endif
