// Decodes the locks of glibc and of libc++.
#include "lockorder/Native.h"

#include "platform/OwnProcess.h"
#include "support/System.h"

namespace tmdb::lockorder::native {

static const pthread_mutex_t &mutexAt(uintptr_t Address) {
  return *std::bit_cast<const pthread_mutex_t *>(Address);
}

void stampAndInspect(Lock &L) {
  bool HasRoom;
  if (L.Kind == LockKind::ReaderWriter) {
    const auto &Data = *std::bit_cast<const pthread_rwlock_t *>(L.Address);
    HasRoom = glibc::hasSpareWord(Data);
    L.PrefersWriters = glibc::prefersWriters(Data);
  } else {
    HasRoom = (L.Kind == LockKind::Mutex || isComposite(L.Kind)) &&
              glibc::hasSpareWord(mutexAt(L.Address));
    L.PrefersWriters = L.Kind == LockKind::SharedMutex;
  }
  L.Stamp = ~L.Address;
  if (HasRoom)
    store(*std::bit_cast<uintptr_t *>(stampAddress(L.Address, L.Kind)),
          L.Stamp);
  store(L.IsStamped, HasRoom);
}

/// Reads through the kernel, since the program may have moved, unmapped or
/// protected the memory in ways that no hook sees. Unmapped memory reads as
/// zeros. Returns false if the memory is mapped but protected.
template <typename Type> static bool read(Type &Value, uintptr_t Address) {
  if (kernel::readSafely(&Value, Address, sizeof(Value)))
    return true;
  Value = {};
  return !kernel::isMapped(Address);
}

bool isGoneOrReplaced(const Lock &L) {
  if (!L.IsStamped)
    // The address of a home-made lock may be just an identifier, with no memory
    // behind it.
    return L.Kind != LockKind::None && L.Kind != LockKind::HomeMade &&
           L.Kind != LockKind::Transactions && !kernel::isMapped(L.Address);
  uintptr_t Stamp;
  return read(Stamp, stampAddress(L.Address, L.Kind)) && Stamp != L.Stamp;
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

bool isRobust(const Lock &L) {
  pthread_mutex_t Data;
  return L.Kind == LockKind::Mutex &&
         (!read(Data, L.Address) || glibc::isRobust(Data));
}

template <typename Type, typename Decoder>
static State decode(uintptr_t Address, Decoder Decode) {
  Type Data;
  return read(Data, Address) ? Decode(Data) : State{};
}

State stateOf(uintptr_t Address, LockKind Kind) {
  const uintptr_t AfterCondition =
      Address + sizeof(pthread_mutex_t) + sizeof(pthread_cond_t);
  const auto HeldIfSet = [](size_t Value) { return State{true, Value != 0}; };
  switch (Kind) {
  case LockKind::Mutex:
    return decode<pthread_mutex_t>(Address, [](const pthread_mutex_t &Data) {
      return State{true, glibc::ownerOf(Data) != 0, 0, glibc::ownerOf(Data)};
    });
  case LockKind::ReaderWriter:
    return decode<pthread_rwlock_t>(Address, [](const pthread_rwlock_t &Data) {
      const uint32_t Readers = glibc::readersOf(Data);
      const int Owner = glibc::ownerOf(Data);
      return State{true, Readers || Owner, Readers, Owner};
    });
  case LockKind::Spin:
    return decode<int>(Address, [](int Word) {
      return State{true, isSpinLockWordHeld(Word)};
    });
  case LockKind::TimedMutex:
    return decode<char>(AfterCondition, HeldIfSet);
  case LockKind::RecursiveTimedMutex:
    return decode<size_t>(AfterCondition, HeldIfSet);
  case LockKind::SharedMutex:
    return decode<uint32_t>(AfterCondition + sizeof(pthread_cond_t),
                            [](uint32_t Bits) {
                              constexpr uint32_t WriterBit = 1U << 31;
                              return State{true, Bits != 0, Bits & ~WriterBit};
                            });
  default:
    return {};
  }
}

} // namespace tmdb::lockorder::native
