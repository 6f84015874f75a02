// The events through which the core tells tools what happens. The rest of this
// folder has what a tool may ask in return: Needs.h for what it requires of
// attempts, and Waivers.h for a tool that only samples. Tools reach all three
// through core/Seam.h.
//
// Each event is a global object with one handler for each tool. The core calls
// the object, and that calls the handlers of the tools that listen. A
// transaction's events go to its *audience*: the tools that were on when the
// attempt began. An attempt with an audience takes Path::General. So the other
// paths can leave the events out, and a tool that is off costs them nothing.
// The exception is an attempt with a waiver.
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

  // Relaxed, here and in heardBy: a tool adds its handlers before it is turned
  // on, and turning it on publishes them.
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
  /// Tells the tools that are on now.
  void operator()(Arguments... Given) const {
    tell(conditions() & ToolsOn, Given...);
  }

private:
  /// Usually one tool listens. This is then a jump to its handler, which saves
  /// no register.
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

/// An event that goes to the audience of the thread's attempt.
template <typename... Arguments>
struct TransactionEvent : Event<const Thread &, Arguments...> {
  void operator()(const Thread &T, Arguments... Given) const {
    this->tell(T.Audience, T, Given...);
  }
};

namespace events {

/// An attempt is about to start in this mode. The thread may next have to wait
/// for the serial lock, or for other attempts to end. A handler may add to the
/// needs, for this attempt alone.
inline constinit TransactionEvent<RunMode, Needs &> BeforeAttempt;
inline constinit TransactionEvent<> AttemptStarted;
/// This body of a block is about to run, and Depth already counts the block. A
/// block from GCC has no body of its own, and goes on at the checkpoint
/// instead. For other blocks, the checkpoint may be null.
inline constinit TransactionEvent<const Block &, Body, const Checkpoint *>
    BlockEntered;

/// These surround a barrier's access. AfterAccess has the value, and comes only
/// if the access did not abort.
inline constinit TransactionEvent<AccessKind, Access, const Site *>
    BeforeAccess;
inline constinit TransactionEvent<AccessKind, Access, Word, const Site *>
    AfterAccess;
/// A library function locks this address, to use it without barriers.
inline constinit TransactionEvent<Word> BeforeLocking;
/// Replaces BeforeLocking in an attempt that runs alone, and so needs no lock.
inline constinit TransactionEvent<Word> LockingAlone;
/// The snapshot has moved forward, but other threads cannot see that yet.
inline constinit TransactionEvent<> SnapshotExtended;
/// The attempt tries to abort the other party to a conflict. AbortedOther
/// follows only if that party's outcome was still open.
inline constinit TransactionEvent<const Conflict &> BeforeAbortingOther,
    AbortedOther;
/// Around each wait for another transaction, and each back-off.
inline constinit TransactionEvent<const WaitRecord &> BeforeWait;
inline constinit TransactionEvent<> AfterWait;

inline constinit TransactionEvent<> BeforeCommit, BeforeWriteBack;
/// The commit is about to do an atomic operation on the program's data. Other
/// threads see its effect at once, and the attempt aborts if it fails.
inline constinit TransactionEvent<> BeforeDecidingSwap;
/// Around each real operation of a transaction on one of the program's atomics,
/// which code outside blocks may use at the same moment. A deferred update
/// sends these from the commit point. Only a speculative attempt can abort or
/// wait between the two.
inline constinit TransactionEvent<> BeforeAtomicOperation, AfterAtomicOperation;
/// Nothing can abort the attempt any more, and no other thread has seen its
/// effects. The flag is true for a commit. It is false for an irrevocable
/// operation, of which an attempt may have several. A handler must not wait for
/// another transaction.
inline constinit TransactionEvent<bool> BecomingFinal;
/// These come in this order, once LastAbort is set and before anything is
/// undone. A cancel of the outermost block sends them too.
inline constinit TransactionEvent<> AbortDecided, BeforeRollback;
/// The attempt has committed or been rolled back, but a thread that wants to
/// run alone must still wait for it.
inline constinit TransactionEvent<> AttemptEnding;
/// The attempt is over and no thread waits for it, but its logs are still
/// intact.
inline constinit TransactionEvent<> Committed, RolledBack;

/// These surround the sleep of tmdb_retry. A handler of the first may do the
/// waiting itself.
inline constinit TransactionEvent<const Watch &> BeforeRetrySleep;
inline constinit TransactionEvent<> AfterRetrySleep;
/// A jump to the outermost checkpoint is about to drop the attempt's frames.
inline constinit TransactionEvent<> BeforeJumpBack;
/// BeforeNestedCancel comes before a nested block is rolled back alone.
/// AfterCancel comes after any cancel, just before the program goes on after
/// the block.
inline constinit TransactionEvent<const Scope &> BeforeNestedCancel,
    AfterCancel;
/// No further attempt follows. The commit actions have not run yet.
inline constinit TransactionEvent<> TransactionEnded;

// The rest are not tied to an attempt.

/// The thread is about to sleep in the kernel, to wait for another thread's
/// transaction.
inline constinit Event<> BeforeSleep;
/// tmdb_report_on_commit has reached this file and line. The text is that of an
/// assertion that failed, or null.
inline constinit Event<const char *, uint32_t, const char *> SourceReached;
/// The thread is exiting, and its descriptor will pass to another thread. Tools
/// that are off hear this too.
inline constinit Event<const Thread &> ThreadDetached;
/// A fork is about to wait for the other threads' transactions.
inline constinit Event<> ForkComing;
/// These surround the fork itself, while no other thread is in a transaction.
/// AfterFork's flag is true in the child.
inline constinit Event<> BeforeFork;
inline constinit Event<bool> AfterFork;
/// A handler may set a status to exit with in place of the program's.
inline constinit Event<int &> ProgramEnding;

} // namespace events
} // namespace tmdb

#endif
