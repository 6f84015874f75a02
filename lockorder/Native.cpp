// Decodes the locks of glibc and of libc++.
#include "lockorder/Native.h"

#include "support/System.h"

namespace tmdb::lockorder::native {

static const pthread_mutex_t &mutexAt(uintptr_t Address) {
  return *std::bit_cast<const pthread_mutex_t *>(Address);
}

bool stamp(uintptr_t Address, LockKind Kind) {
  const bool HasRoom =
      Kind == LockKind::ReaderWriter
          ? glibc::hasSpareWord(
                *std::bit_cast<const pthread_rwlock_t *>(Address))
          : (Kind == LockKind::Mutex || isComposite(Kind)) &&
                glibc::hasSpareWord(mutexAt(Address));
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
  switch (glibc::typeOf(mutexAt(L.Address))) {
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
         glibc::isRobust(readOrZero<pthread_mutex_t>(L.Address, false));
}

static State stateOfReaderWriter(uintptr_t Address, bool IsMapped) {
  const auto Data = readOrZero<pthread_rwlock_t>(Address, IsMapped);
  const uint32_t Readers = glibc::readersOf(Data);
  return {true, Readers || glibc::ownerOf(Data), Readers, glibc::ownerOf(Data)};
}

State stateOf(uintptr_t Address, LockKind Kind, bool IsMapped) {
  const uintptr_t AfterCondition =
      Address + sizeof(pthread_mutex_t) + sizeof(pthread_cond_t);
  switch (Kind) {
  case LockKind::Mutex: {
    const int Owner =
        glibc::ownerOf(readOrZero<pthread_mutex_t>(Address, IsMapped));
    return {true, Owner != 0, 0, Owner};
  }
  case LockKind::ReaderWriter:
    return stateOfReaderWriter(Address, IsMapped);
  case LockKind::Spin:
    return {true, glibc::isSpinLockHeld(readOrZero<int>(Address, IsMapped))};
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
