// How recording and replay work.
//
// While recording, each thread writes what happens to it to its own stream of
// events: its transactions, its locks and waits, the results of its system
// calls, and its signals. An event that other threads can notice takes a
// ticket from the STM's clock, so the tickets put all such events in one order.
//
// In a replay, each thread runs the program's code for real. Where it would
// write an event, it reads one instead: it waits for that event's turn, and
// takes the result from there. So a thread that gets the same inputs computes
// the same values, and comes to the same next event. If it does not, the replay
// has diverged.
//
// Most functions here serve both directions, so that the two cannot disagree.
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

/// Off before a thread's start and after its end, in the child of a fork, and
/// once the thread has logged the end of the process.
inline constinit thread_local Mode ThreadMode = Mode::Off;

/// What a hook should do now.
inline Mode mode() { return OwnCalls::areUnderWay() ? Mode::Off : ThreadMode; }

using Fields = std::initializer_list<uint64_t>;
using Bytes = std::span<const uint8_t>;

// While recording. These preserve errno.

/// An event that is ordered only within its thread.
void write(Kind Is, Fields Values, Bytes Data = {});
/// Call it while holding what makes the operation exclusive. Once another
/// thread has ended the process, it never returns.
void writeTicket(Kind Is, Fields Values, Bytes Data = {});
/// The same for the start of a call. In a replay, threads that have their next
/// event after it stay where they are until it is done; see Holding.cpp.
void writeEntry(Kind Is, Fields Values);

// In a replay. These preserve errno too.

/// The thread's next event, or null if it has no more.
const Event *peek();

/// The next one but for sleeps, if it is a Heap event with that first field.
const Event *peekAtHeap(uint64_t Which);

/// Returns the thread's next event once its turn has come. It must be of this
/// kind and, unless Which is 0, have that as its first field; if not, the
/// replay has diverged, and What names what the thread did instead. The thread
/// keeps the turn, and the event stays valid, until it calls finish. On the way
/// it skips Heap and Sleep events, and runs signal handlers. At the end of the
/// stream, it never returns.
const Event &await(Kind Is, uint64_t Which, const char *What);
void finish();

/// Waits until IsOver, or the turn of the thread's next event that is ordered
/// or cannot be skipped. Returns that event in the second case, and otherwise
/// null.
const Event *awaitEither(FunctionRef<bool()> IsOver);

/// Completes "thread N ...", and ends the process.
[[noreturn, gnu::format(printf, 1, 2)]] void diverge(const char *Format, ...);

// Each is called once as the runtime starts, in either mode, and hooks its part
// of the C library.
void hookHeap();
void hookCxxLibrary();
void hookLibraryInputs();
void hookCacheUsers();
void hookLoader();
void hookStreamCalls();

/// For the allocator, in either mode, when a thread has run its last code of
/// the program's.
void releaseThreadHeap();

} // namespace tmdb::record

#endif
