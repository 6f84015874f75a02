// Why a stand-in makes a transaction irrevocable.
//
// Compiled code gives the runtime a Site, with the line and a description of
// the operation. A stand-in does not know its caller's line, so it gives a Site
// that has only the description. The warning of an atomic block and the error
// of a cancel show that text, and so does a profile.
#ifndef TMDB_RT_LIB_REASONS_H
#define TMDB_RT_LIB_REASONS_H

#include "tmdb/abi/Metadata.h"

#include <stddef.h>

namespace tmdb::reasons {

/// A Site, followed by the text of its Detail. Like the compiler's
/// descriptions, the text is a noun phrase without an article.
template <size_t Size> class Described {
public:
  consteval Described(const char (&Words)[Size]) {
    for (size_t I = 0; I != Size; ++I)
      Text[I] = Words[I];
    Record.Detail.Offset = sizeof(Record) - offsetof(abi::Site, Detail);
    Record.Kind = abi::SiteKind::Call;
  }
  constexpr operator const abi::Site *() const { return &Record; }

private:
  abi::Site Record = {};
  char Text[Size] = {};
};

// The C library.
inline constexpr Described OutputMemory =
    "output with no memory left to keep it until the commit";
inline constexpr Described PrintFormat =
    "printf format that is invalid or has a registered conversion";
inline constexpr Described WritableFormat =
    "'%n' in a writable printf format under _FORTIFY_SOURCE";
inline constexpr Described ScanFormat = "sscanf format that is invalid";
inline constexpr Described Comparison =
    "call from qsort or bsearch to a comparison with no clone";

// Streams.
inline constexpr Described StreamOutput =
    "output to a file stream or another stream buffer with no clones";
inline constexpr Described StreamInput =
    "input from a file stream, cin or another stream buffer with no clones";
inline constexpr Described GuardedInput =
    "input from a stream that has a tie, an exceptions mask or no buffer";
inline constexpr Described TextInput =
    "input of text from a file stream, cin or another stream that is not a "
    "string stream";
inline constexpr Described LongNumber =
    "input of a number with thousands of characters";
inline constexpr Described StreamDestruction =
    "destruction of a stream that has callbacks, iword or pword";
inline constexpr Described StreamImbue = "imbue on a stream that has callbacks";
inline constexpr Described Facet = "call to a locale's facet with no clone";

// The rest of the C++ library.
inline constexpr Described ErrorCategory =
    "call to an error_category with no clone";
inline constexpr Described MemoryResource =
    "call to a memory_resource with no clone";
inline constexpr Described SharedDeleter =
    "call from a shared_ptr to a destructor or deleter with no clone";
inline constexpr Described ExceptionDestructor =
    "call to an exception's destructor with no clone";

// Locks, call_once and atomics.
inline constexpr Described RobustMutex = "use of a robust mutex";
inline constexpr Described LockMode =
    "change between the read lock and the write lock of one lock";
inline constexpr Described Initializer =
    "initializer of call_once that has no clone or cannot be undone";
inline constexpr Described Polling =
    "long series of atomic loads or lock operations";
inline constexpr Described AtomicUpdate =
    "update of an atomic that cannot wait for the commit";
inline constexpr Described OverlappingAtomics =
    "use of two atomics that overlap in part";
inline constexpr Described TwoAtomicResults =
    "use of the results of updates to two atomics";
inline constexpr Described AtomicSubtraction =
    "use of the result of an atomic subtraction beside a lock or another "
    "atomic update";
inline constexpr Described StaleAtomic =
    "use of the result of an update to an atomic that other threads keep "
    "changing";

} // namespace tmdb::reasons

#endif
