// One of the two counts in a shared_ptr's control block, for either library.
#ifndef TMDB_RT_LIB_CXX_REFERENCECOUNT_H
#define TMDB_RT_LIB_CXX_REFERENCECOUNT_H

#include "platform/Atomic.h"
#include "tmdb/abi/SharedCounts.h"

#include <stddef.h>

namespace tmdb {

/// In both libraries a control block holds the address of its virtual table,
/// the count of owners, and the count of weak references. The owners together
/// hold one weak reference. libstdc++ stores each count as an int, and libc++
/// stores one less than the count, as a long.
struct ReferenceCount {
  using Method = void (*)(void *Block);

  void *Block;
  abi::CxxLibrary Library;
  bool IsWeak = false;

  bool operator==(const ReferenceCount &) const = default;

  ReferenceCount weak() const { return {Block, Library, true}; }

  size_t size() const { return isLibcxx() ? sizeof(long) : sizeof(int); }
  void *address() const {
    return static_cast<char *>(Block) + sizeof(void *) + IsWeak * size();
  }

  const Method *&virtualTable() const {
    return *static_cast<const Method **>(Block);
  }
  /// The slot of the virtual function that the last release calls. It destroys
  /// the object or, for the weak count, the control block.
  size_t lastReleaseSlot() const { return !IsWeak ? 2 : isLibcxx() ? 4 : 3; }

  // Acquire and release, throughout. Each owner's use of the object must
  // precede its destruction by the last owner. And a thread that sees a change
  // which a transaction has made to the count must also see the claim that
  // explains it.

  long load() const {
    return isLibcxx() ? atomically(*as<long>()).load(Acquire) + 1
                      : atomically(*as<int>()).load(Acquire);
  }

  /// Whether the caller has the only reference of either kind. That needs both
  /// counts to be read at one moment, which only libstdc++'s layout allows.
  bool isSoleReference() const {
    const auto *Counts = static_cast<const Atomic<uint64_t> *>(Block) + 1;
    return !isLibcxx() &&
           Counts->load(Acquire) == (uint64_t{1} << 32 | !IsWeak);
  }

  bool exchange(long From, long To) const {
    return isLibcxx() ? exchangeAs<long>(From - 1, To - 1)
                      : exchangeAs<int>(From, To);
  }

  bool incrementUnlessZero() const {
    for (long Seen = load(); Seen; Seen = load())
      if (exchange(Seen, Seen + 1))
        return true;
    return false;
  }

  /// Returns whether the reference was the last.
  bool decrement() const {
    long Seen = load();
    while (!exchange(Seen, Seen - 1))
      Seen = load();
    return Seen == 1;
  }

private:
  bool isLibcxx() const { return Library == abi::CxxLibrary::Libcxx; }

  template <typename Integer> Integer *as() const {
    return static_cast<Integer *>(address());
  }

  template <typename Integer> bool exchangeAs(long From, long To) const {
    return atomically(*as<Integer>()).replace(From, To, AcquireRelease);
  }
};

} // namespace tmdb

#endif
