// All that the core tells tools. Events of a transaction go to the tools that
// were on when its attempt began, which then takes the general path. So the
// other paths have no events, and a tool that is off costs them nothing. A tool
// that samples may let attempts take those too; see Waivers.h.
//
// Handlers run on the thread concerned, and may wait. They see its descriptor,
// but change it only through the calls of Seam.h.
#ifndef TMDB_RT_CORE_EVENTS_EVENTS_H
#define TMDB_RT_CORE_EVENTS_EVENTS_H

#include "core/events/Needs.h"

#include <type_traits>

namespace tmdb {

class Watch;

enum class AccessKind : uint8_t { Read, Write };

template <typename... Arguments> class Event {
public:
  using Handler = void (*)(Arguments...);

  // Relaxed, in both: a tool listens before it is on.
  void listen(unsigned Tool, Handler New) {
    Handlers[Tool] = New;
    Listeners.setBits(1U << Tool, 1U << Tool, Relaxed);
  }
  ToolSet heardBy(ToolSet Audience) const {
    return Audience ? Audience & Listeners.load(Relaxed) : 0;
  }

  void tell(ToolSet Audience, Arguments... Given) const {
    if (const ToolSet Hearing = heardBy(Audience)) [[unlikely]]
      tellEach(Hearing, Given...);
  }
  /// To the tools that are on now.
  void operator()(Arguments... Given) const {
    tell(conditions() & ToolsOn, Given...);
  }

private:
  /// One tool is usual, and then this is a jump that saves no register.
  [[gnu::noinline]] void tellEach(ToolSet Tools, Arguments... Given) const {
    if (!(Tools & (Tools - 1))) [[likely]]
      return Handlers[std::countr_zero(Tools)](Given...);
    tellSeveral(Tools, Given...);
  }
  [[gnu::noinline]] void tellSeveral(ToolSet Tools, Arguments... Given) const {
    forEachTool(Tools, [&](unsigned Number) { Handlers[Number](Given...); });
  }

  Atomic<ToolSet> Listeners{0};
  Handler Handlers[MostTools] = {};
};

template <typename... Arguments>
struct TransactionEvent : Event<const Thread &, Arguments...> {
  void operator()(const Thread &T, Arguments... Given) const {
    this->tell(T.Audience, T, Given...);
  }
};

namespace events {

/// The thread may now have to wait for serial mode, or for others to leave it.
/// A handler may add to what its tool needs, for this attempt alone.
inline constinit TransactionEvent<RunMode, Needs &> BeforeAttempt;
inline constinit TransactionEvent<> AttemptStarted;
/// Depth counts the block, whose body is about to run. One of GCC's runs at the
/// checkpoint instead; for others that may be null.
inline constinit TransactionEvent<const Block &, Body, const Checkpoint *>
    BlockEntered;

/// The second has the value, and comes only if the access succeeds.
inline constinit TransactionEvent<AccessKind, Access, const Site *>
    BeforeAccess;
inline constinit TransactionEvent<AccessKind, Access, Word, const Site *>
    AfterAccess;
/// A library function locks this address, to use it without barriers.
inline constinit TransactionEvent<Word> BeforeLocking;
/// In place of that, for an attempt that runs alone and so needs no lock.
inline constinit TransactionEvent<Word> LockingAlone;
/// Before other threads can see the new one.
inline constinit TransactionEvent<> SnapshotExtended;
/// The second comes only if the other was told in time.
inline constinit TransactionEvent<const Conflict &> BeforeAbortingOther,
    AbortedOther;
/// Around each wait for another transaction, and each back-off.
inline constinit TransactionEvent<const WaitRecord &> BeforeWait;
inline constinit TransactionEvent<> AfterWait;

inline constinit TransactionEvent<> BeforeCommit, BeforeWriteBack;
/// An atomic operation follows that other threads see at once, and that aborts
/// the attempt if it fails.
inline constinit TransactionEvent<> BeforeDecidingSwap;
/// Nothing can abort the attempt any more, and no other thread has seen its
/// effects. It commits (true), or does something irrevocable, perhaps again.
/// A handler must not wait for another transaction.
inline constinit TransactionEvent<bool> BecomingFinal;
/// In this order, once LastAbort is set. The outermost block's cancel counts.
inline constinit TransactionEvent<> AbortDecided, BeforeRollback;
/// It has committed or been rolled back, but serial mode still waits for it.
inline constinit TransactionEvent<> AttemptEnding;
/// Its logs are intact, and it is in nobody's way.
inline constinit TransactionEvent<> Committed, RolledBack;

/// Around the sleep of tmdb_retry. The first may do the waiting itself.
inline constinit TransactionEvent<const Watch &> BeforeRetrySleep;
inline constinit TransactionEvent<> AfterRetrySleep;
/// The attempt's frames are dropped, by a jump to the outermost checkpoint.
inline constinit TransactionEvent<> BeforeJumpBack;
/// The first is for a nested block that is rolled back alone. The second is for
/// any, as the program is about to go on behind it.
inline constinit TransactionEvent<const Scope &> BeforeNestedCancel,
    AfterCancel;
/// No attempt follows, and no action that waited for the end has run.
inline constinit TransactionEvent<> TransactionEnded;

// The rest are not tied to an attempt.

/// Before a thread sleeps in the kernel for another's transaction.
inline constinit Event<> BeforeSleep;
/// tmdb_report_on_commit has reached this file and line. The text is that of an
/// assertion that failed, or null.
inline constinit Event<const char *, uint32_t, const char *> SourceReached;
/// The descriptor will pass to another thread. Tools that are off hear this
/// too.
inline constinit Event<const Thread &> ThreadDetached;
/// A fork is about to wait for the other threads' transactions.
inline constinit Event<> ForkComing;
/// No other thread is in a transaction. The flag is true in the child.
inline constinit Event<> BeforeFork;
inline constinit Event<bool> AfterFork;
/// A handler may set a status to exit with in place of the program's.
inline constinit Event<int &> ProgramEnding;

} // namespace events
} // namespace tmdb

#endif
