// An attempt's accesses, which TSan may see only if the attempt commits.
#ifndef TMDB_RT_TOOLS_TSAN_ACCESSLOG_H
#define TMDB_RT_TOOLS_TSAN_ACCESSLOG_H

#include "tools/tsan/CallStacks.h"

namespace tmdb::tsan {

struct LoggedAccess {
  uintptr_t Begin, End;
  bool Writes;
  /// If not, it only orders the block with others, and has no stack.
  bool IsChecked;
  CallStacks::Id Stack = 0;
};

class AccessLog {
public:
  std::span<const LoggedAccess> entries() const { return Entries; }
  void clear();

  /// The stack is taken now, up to the frame whose stack pointer is Top.
  void add(LoggedAccess New, uintptr_t Top);

  /// These are for the nested blocks that may cancel, by their number among
  /// those that are open.
  void openScope(size_t Number);
  void cancelScope(size_t Number) { cancelFrom(Scopes[Number]); }
  /// The accesses may have led to the cancel, so they stay as unchecked reads.
  void cancelFrom(size_t First);

  void checkNothing();
  /// The memory may belong to another thread by the commit.
  void noteFreed(uintptr_t Begin, size_t Size);

  /// Has TSan check the accesses. It has the frame of KnownCall already.
  void show(uintptr_t KnownCall = 0);

private:
  struct Range {
    uintptr_t Begin, End;
  };

  bool isFreed(uintptr_t Address) const;

  Vector<LoggedAccess> Entries;
  /// The number of entries when each scope began, and when the latest did.
  Vector<size_t> Scopes;
  size_t Sealed = 0;
  Vector<Range> Freed;
  CallStacks Stacks;
  /// By a hash of an access: an entry that may cover it.
  uint32_t Recent[1 << 12] = {};
};

} // namespace tmdb::tsan

#endif
