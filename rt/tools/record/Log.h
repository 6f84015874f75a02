// A thread's stream of events: written while recording, and followed in a
// replay.
#ifndef TMDB_RT_TOOLS_RECORD_LOG_H
#define TMDB_RT_TOOLS_RECORD_LOG_H

#include "support/FunctionRef.h"
#include "support/System.h"
#include "tmdb/areas/Recording.h"

#include <initializer_list>
#include <span>

namespace tmdb::record {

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

// In a replay. These preserve errno too.

/// The thread's next event, or null if it has no more.
const Event *peek();

/// Returns the thread's next event once its turn has come. It must be of this
/// kind and, unless Which is 0, have that as its first field; if not, the
/// replay has diverged, and What names what the thread did instead. The thread
/// keeps the turn, and the event stays valid, until it calls finish. Heap
/// events on the way are skipped. At the end of the stream, it never returns.
const Event &await(Kind Is, uint64_t Which, const char *What);
void finish();

/// Waits until IsOver, or the turn of the thread's next event that is ordered
/// or is not a Heap event. Returns that event in the second case, and otherwise
/// null.
const Event *awaitEither(FunctionRef<bool()> IsOver);

/// Completes "thread N ...", and ends the process.
[[noreturn, gnu::format(printf, 1, 2)]] void diverge(const char *Format, ...);

// Each is called once as the runtime starts, in either mode, and hooks its part
// of the C library.
void hookHeap();
void hookInputs();
void hookOutputs();

/// For the allocator, in either mode: before the first attempt of a
/// transaction, and when a thread has run its last code of the program's.
void prepareHeapForTransaction();
void releaseThreadHeap();

} // namespace tmdb::record

#endif
