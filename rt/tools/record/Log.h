// The runtime's side of `tmdb record` and `tmdb replay`.
//
// While recording, each thread writes what happens to it to its own stream of
// events: its transactions, its locks and waits, the results of its system
// calls, and its signals. An event that other threads can notice takes a
// ticket, which is the next time on the STM's clock. So the tickets put all
// such events in one order. tmdb/areas/Recording.h lists the events.
//
// In a replay, each thread runs the program's code for real. Where it would
// write an event, it reads one instead. It waits until that event is due, which
// means that all earlier ordered events are done. It then claims the event,
// takes the result from it, and finishes it, which lets later events become
// due. A thread that gets the same inputs computes the same values, and so
// comes to the same next event. If it does not, the replay has diverged.
//
// Start.cpp turns everything on, and Writing.cpp and Reading.cpp implement the
// functions below. Each other file handles one source of events, mostly with
// one function for both directions, so that the two cannot disagree.
// docs/internals/record.md has a table of the files.
#ifndef TMDB_RT_TOOLS_RECORD_LOG_H
#define TMDB_RT_TOOLS_RECORD_LOG_H

#include "support/FunctionRef.h"
#include "support/System.h"
#include "tmdb/areas/Recording.h"

#include <initializer_list>
#include <span>

namespace tmdb::record {

using abi::recording::Arrival;
using abi::recording::Event;
using abi::recording::Kind;
using abi::recording::Order;

enum class Mode : uint8_t { Off, Recording, Replaying };

/// This is Off before a thread's start and after its end, in the child of a
/// fork, and once the thread has logged the end of the process.
inline constinit thread_local Mode ThreadMode = Mode::Off;

/// What a hook should do now. The runtime's own calls are never recorded.
inline Mode mode() { return OwnCalls::areUnderWay() ? Mode::Off : ThreadMode; }

using Fields = std::initializer_list<uint64_t>;
using Bytes = std::span<const uint8_t>;

// These are for recording. They preserve errno.

/// Writes an event that is ordered only within its thread.
void write(Kind Is, Fields Values, Bytes Data = {});
/// Writes an event with a new ticket. The caller must still hold whatever makes
/// the operation exclusive, or the tickets could have another order than the
/// operations. Once another thread has ended the process, this never returns.
void writeTicket(Kind Is, Fields Values, Bytes Data = {});
/// Like writeTicket, for the start of a call. In addition, a replay holds back
/// the threads that the call overtook until this event is done; see
/// Holding.cpp.
void writeEntry(Kind Is, Fields Values);

// These are for a replay. They preserve errno too.

/// The thread's next event, or null if it has no more.
const Event *peek();

/// Looks past any Sleep events. If a Heap event with that first field follows,
/// it finishes those sleeps and returns the Heap event. Otherwise it returns
/// null.
const Event *peekAtHeap(uint64_t Which);

/// Waits until the thread's next event is due, claims it and returns it. The
/// event must be of this kind and, unless Which is 0, have Which as its first
/// field. If not, the replay has diverged, and What says what the thread did
/// instead.
///
/// On the way, it skips Heap and Sleep events, and runs signal handlers. At the
/// end of the thread's stream, it never returns.
const Event &await(Kind Is, uint64_t Which, const char *What);
/// Marks the event that await returned as done, and moves on to the next. Until
/// then, that event stays valid, and no later ordered event can become due.
void finish();

/// Waits until IsOver returns true, and then returns null. If the thread's next
/// event that is ordered or cannot be skipped becomes due first, it returns
/// that event, without claiming it.
const Event *awaitEither(FunctionRef<bool()> IsOver);

/// Reports that the replay has diverged, and ends the process. The text follows
/// the words "thread N" in the message.
[[noreturn, gnu::format(printf, 1, 2)]] void diverge(const char *Format, ...);

// Each is called once as the runtime starts, in either mode, and hooks its part
// of the C library.
void hookHeap();
void hookCxxLibrary();
void hookLibraryInputs();
void hookCacheUsers();
void hookLoader();
void hookStreamCalls();

/// Gives the thread's free blocks to the other threads, once it has run the
/// last of the program's code.
void releaseThreadHeap();

} // namespace tmdb::record

#endif
