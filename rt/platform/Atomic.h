// Memory that threads share without a lock. Unlike std::atomic, it has no
// default order and no operators, so each use must name its order and say why.
#ifndef TMDB_RT_PLATFORM_ATOMIC_H
#define TMDB_RT_PLATFORM_ATOMIC_H

#include <bit>
#include <stdint.h>

namespace tmdb {

enum MemoryOrder : uint8_t {
  Relaxed = __ATOMIC_RELAXED,
  Acquire = __ATOMIC_ACQUIRE,
  Release = __ATOMIC_RELEASE,
  AcquireRelease = __ATOMIC_ACQ_REL,
  SeqCst = __ATOMIC_SEQ_CST,
};

template <typename Type> class [[gnu::may_alias]] Atomic {
public:
  Atomic() = default;
  constexpr explicit Atomic(Type Initial) : Value(Initial) {}

  Type load(MemoryOrder Order) const {
    Type Result;
    __atomic_load(&Value, &Result, Order);
    return Result;
  }
  void store(Type New, MemoryOrder Order) {
    __atomic_store(&Value, &New, Order);
  }
  Type exchange(Type New, MemoryOrder Order) {
    return __atomic_exchange_n(&Value, New, Order);
  }
  /// A compare-and-swap: stores New if the value is Old, and returns whether it
  /// did. A failure orders nothing.
  bool replace(Type Old, Type New, MemoryOrder Order) {
    return __atomic_compare_exchange(&Value, &Old, &New, false, Order, Relaxed);
  }
  /// Returns the new value.
  Type add(int64_t Amount, MemoryOrder Order) {
    return __atomic_add_fetch(&Value, Amount, Order);
  }
  /// Gives the bits in Mask the values that they have in Bits.
  void setBits(Type Mask, Type Bits, MemoryOrder Order) {
    for (Type Old = load(Relaxed); !replace(Old, (Old & ~Mask) | Bits, Order);)
      Old = load(Relaxed);
  }

  /// A plain load, for a caller that no store can race with: the only thread
  /// that writes the value, or the holder of the lock that its writers take.
  Type own() const { return Value; }

private:
  Type Value;
};

/// Gives atomic access to an object that must keep a plain type, because it
/// belongs to the program or to an ABI.
template <typename Type> Atomic<Type> &atomically(Type &Object) {
  return reinterpret_cast<Atomic<Type> &>(Object);
}
template <typename Type> const Atomic<Type> &atomically(const Type &Object) {
  return reinterpret_cast<const Atomic<Type> &>(Object);
}

/// A variable that one thread writes, and uses as a plain one. Other threads
/// may sample it, but must infer nothing about other memory from the value. So
/// all its accesses are relaxed.
template <typename Type> class Sampled {
public:
  Sampled &operator=(Type New) {
    Value.store(New, Relaxed);
    return *this;
  }
  operator Type() const { return Value.own(); }
  Type sample() const { return Value.load(Relaxed); }

private:
  Atomic<Type> Value;
};

/// A compare-and-swap of two aligned words: stores New if they hold Old, and
/// returns whether it did. It is sequentially consistent.
template <typename Pair> bool replacePair(Pair &Words, Pair Old, Pair New) {
  using Bits = unsigned __int128;
  return __sync_bool_compare_and_swap(reinterpret_cast<Bits *>(&Words),
                                      std::bit_cast<Bits>(Old),
                                      std::bit_cast<Bits>(New));
}

inline void threadFence(MemoryOrder Order) { __atomic_thread_fence(Order); }

/// Keeps the compiler from moving accesses across it. That orders them for the
/// thread's own signal handlers, and for a debugger that stops the thread. It
/// costs no instruction.
inline void compilerFence(MemoryOrder Order = SeqCst) {
  __atomic_signal_fence(Order);
}

} // namespace tmdb

#endif
