// Decodes the locks of glibc on x86-64, and of libc++.
#include "lockorder/Native.h"

#include "support/System.h"

namespace tmdb::lockorder::native {

// In a mutex's __kind.
static constexpr int TypeBits = 3, RobustBit = 16, ProcessSharedBit = 128;

static int kindOfMutex(uintptr_t Address) {
  return std::bit_cast<const pthread_mutex_t *>(Address)->__data.__kind;
}

bool stamp(uintptr_t Address, LockKind Kind) {
  // A robust mutex uses the field, and another process would overwrite it.
  const bool HasRoom =
      Kind == LockKind::ReaderWriter
          ? !std::bit_cast<const pthread_rwlock_t *>(Address)->__data.__shared
          : (Kind == LockKind::Mutex || isComposite(Kind)) &&
                !(kindOfMutex(Address) & (RobustBit | ProcessSharedBit));
  if (HasRoom)
    store(*std::bit_cast<uintptr_t *>(stampAddress(Address, Kind)),
          stampFor(Address));
  return HasRoom;
}

bool isGoneOrReplaced(const Lock &L) {
  uintptr_t Stamp;
  return L.IsStamped &&
         (!kernel::readSafely(&Stamp, stampAddress(L.Address, L.Kind),
                              sizeof(Stamp)) ||
          Stamp != stampFor(L.Address));
}

Relock relockOf(const Lock &L) {
  if (L.Kind == LockKind::RecursiveTimedMutex)
    return Relock::Succeeds;
  if (L.Kind != LockKind::Mutex)
    return Relock::Never;
  switch (kindOfMutex(L.Address) & TypeBits) {
  case PTHREAD_MUTEX_RECURSIVE:
    return Relock::Succeeds;
  case PTHREAD_MUTEX_ERRORCHECK:
    return Relock::Fails;
  default:
    return Relock::Never;
  }
}

/// Memory that is gone holds no lock.
template <typename Type>
static Type readOrZero(uintptr_t Address, bool IsMapped) {
  Type Value;
  if (IsMapped)
    return *std::bit_cast<const Type *>(Address);
  return kernel::readSafely(&Value, Address, sizeof(Value)) ? Value : Type{};
}

bool isRobust(const Lock &L) {
  return L.Kind == LockKind::Mutex &&
         (readOrZero<pthread_mutex_t>(L.Address, false).__data.__kind &
          RobustBit);
}

static State stateOfReaderWriter(uintptr_t Address, bool IsMapped) {
  constexpr unsigned WritePhase = 1, ReaderShift = 3;
  const auto Data = readOrZero<pthread_rwlock_t>(Address, IsMapped).__data;
  // During a write phase, the count is of readers who wait.
  const uint32_t Readers =
      Data.__readers & WritePhase ? 0 : Data.__readers >> ReaderShift;
  return {true, Readers || Data.__cur_writer, Readers, Data.__cur_writer};
}

State stateOf(uintptr_t Address, LockKind Kind, bool IsMapped) {
  const uintptr_t AfterCondition =
      Address + sizeof(pthread_mutex_t) + sizeof(pthread_cond_t);
  switch (Kind) {
  case LockKind::Mutex: {
    const auto Data = readOrZero<pthread_mutex_t>(Address, IsMapped).__data;
    return {true, Data.__owner != 0, 0, Data.__owner};
  }
  case LockKind::ReaderWriter:
    return stateOfReaderWriter(Address, IsMapped);
  case LockKind::Spin:
    return {true, readOrZero<int>(Address, IsMapped) <= 0};
  case LockKind::TimedMutex:
    return {true, readOrZero<char>(AfterCondition, IsMapped) != 0};
  case LockKind::RecursiveTimedMutex:
    return {true, readOrZero<size_t>(AfterCondition, IsMapped) != 0};
  case LockKind::SharedMutex: {
    constexpr uint32_t WriterBit = 1U << 31;
    const auto Bits =
        readOrZero<uint32_t>(AfterCondition + sizeof(pthread_cond_t), IsMapped);
    return {true, Bits != 0, Bits & ~WriterBit};
  }
  default:
    return {};
  }
}

} // namespace tmdb::lockorder::native
