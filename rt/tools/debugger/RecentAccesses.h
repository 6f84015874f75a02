// A table, shared by all threads, of the latest accesses to each ownership
// record. It lets an aborted attempt name the other side of its conflict. The
// other thread's journal cannot serve for that, since its storage moves when it
// grows.
//
// The table is only a hint. It has fewer slots than there are records, and each
// slot holds one access, so a caller must check that what it finds fits.
#ifndef TMDB_RT_TOOLS_DEBUGGER_RECENTACCESSES_H
#define TMDB_RT_TOOLS_DEBUGGER_RECENTACCESSES_H

#include "tools/debugger/Debugger.h"

#include <optional>

namespace tmdb::debugger::recent {

/// What a thread did to an ownership record. Each role has slots of its own.
enum Role : uint8_t {
  Reader,
  /// It locked the record for a write, or is about to.
  Locker,
  /// It committed a write that it had buffered.
  Committer,
  /// Its access aborted another transaction.
  Aborter,
  RoleCount
};

/// The time of all accesses but a Committer's. It is later than any snapshot.
inline constexpr Word AlwaysNewer = ~Word{0};

/// Must be called before the functions below. Later calls do nothing.
void allocateTable();

/// Notes an access of T's current attempt, in place of what its slot held.
void remember(const Thread &T, Role As, Access Where, const Site *Source,
              Word Time = AlwaysNewer);

/// The access in the slot for Where's record, if its time is after NewerThan.
std::optional<Party> find(Role As, Access Where, Word NewerThan);

} // namespace tmdb::debugger::recent

#endif
