// Writes go through the real algorithm, because the recorded snapshots make
// attempts lock each ownership record in the recorded order. Each write also
// saves the bytes that it replaces, as a version. A read that finds a record
// newer than its snapshot puts the old value together from those versions.
#include "tools/record/Versions.h"

#include "core/Seam.h"
#include "support/HashTable.h"
#include "support/Mutex.h"
#include "support/Vector.h"
#include "tools/record/Internal.h"

#include <algorithm>

namespace tmdb::record {
namespace {
/// Some bytes of a word, as they were before a write.
struct Version {
  Word Address;
  Word Value, Mask;
  /// The time at which the write committed; or the writer's lock word while it
  /// may still abort; or 0 if it was undone.
  Word Until;
  /// One more than the index of the same word's previous version, or 0.
  size_t Older;
};
} // namespace

static constexpr size_t FewestToPrune = 4096;

/// Held during a write and the saving of its version, and during a read of old
/// versions, so that memory and the versions agree.
static constinit Mutex VersionsMutex;
static constinit Vector<Version> Versions;
/// For each word, one more than the index of its newest version.
static constinit HashTable<size_t> Newest;
static size_t PruneAt = FewestToPrune;
static constinit Algorithm Real = {};

/// How many versions the running attempt has added.
static thread_local size_t OwnCount;

static Word wordOf(Word Address) { return Address - Address % sizeof(Word); }
static unsigned shiftOf(Word Address) { return Address % sizeof(Word) * 8; }

static void link(Version New) {
  size_t &Head = Newest[scramble(New.Address)];
  New.Older = Head;
  Versions.push(New);
  Head = Versions.size();
}

static void keepVersion(const Thread &T, Word Address, Word Value, Word Mask) {
  // Other threads need only the value from before the attempt's first write.
  // Further versions would only slow down each read of the word.
  if (const size_t *Head = Newest.find(scramble(wordOf(Address)));
      Head && *Head)
    if (const Version &Last = Versions[*Head - 1];
        Last.Until == T.Fast.LockWord &&
        !(Mask << shiftOf(Address) & ~Last.Mask))
      return;
  link({wordOf(Address), Value << shiftOf(Address), Mask << shiftOf(Address),
        T.Fast.LockWord, 0});
  ++OwnCount;
}

/// Drops the versions that no running attempt needs. Attempts that begin later
/// have the current time, and so need none of them either.
static void prune() {
  Word Oldest = readClock();
  forEachActiveThread([&](const Thread &Other) {
    // Relaxed: the time only rises, and no attempt begins meanwhile, since the
    // caller has claimed an event.
    Oldest = std::min(Oldest, Other.Published.load(Relaxed));
  });
  const size_t Count = Versions.size();
  Versions.clear();
  Newest.release();
  for (size_t I = 0; I != Count; ++I)
    if (Versions[I].Until > Oldest)
      link(Versions[I]);
  PruneAt = std::max(2 * Versions.size(), FewestToPrune);
}

/// Gives the attempt's versions the time of its commit, or 0 if its writes have
/// been undone.
static void stampVersions(const Thread &T, Word Time) {
  if (!OwnCount)
    return;
  for (Version *Each = Versions.end(); OwnCount;)
    if ((--Each)->Until == T.Fast.LockWord) {
      Each->Until = Time;
      --OwnCount;
    }
  if (Time && Versions.size() >= PruneAt)
    prune();
}

/// If the address is bad, this faults now, and not while the mutex is held.
static void touch(Word Address) {
  static_cast<void>(*std::bit_cast<const volatile char *>(Address));
}

static Word readOldVersion(const Thread &T, Word Address, size_t Size) {
  const MutexGuard Guard(VersionsMutex);
  Word Value = loadBytes(Address, Size) << shiftOf(Address);
  const size_t *Head = Newest.find(scramble(wordOf(Address)));
  for (size_t At = Head ? *Head : 0; At; At = Versions[At - 1].Older) {
    const Version &Old = Versions[At - 1];
    if (Old.Until && Old.Until <= T.Snapshot)
      break;
    if (Old.Until && Old.Until != T.Fast.LockWord)
      Value = (Value & ~Old.Mask) | (Old.Value & Old.Mask);
  }
  return Value >> shiftOf(Address) & bitsOf(Size);
}

static Word read(Thread &T, Word Address, size_t Size, const Site *) {
  const Overlay Own =
      Real.BuffersWrites ? findBuffered(T, Address, Size) : Overlay{};
  if (Own.covers(Size))
    return Own.Value;
  // As in the real algorithm, the ownership record says whether memory still
  // has the snapshot's value.
  const Word Record = loadOrec(orecFor(Address));
  Word Value = loadBytes(Address, Size);
  logRead(T, makeAccess(Address, Size));
  if ((Record > T.Snapshot && Record != T.Fast.LockWord) ||
      loadOrec(orecFor(Address)) != Record)
    Value = readOldVersion(T, Address, Size);
  return (Value & ~Own.Mask) | Own.Value;
}

static void write(Thread &T, Word Address, Word Value, size_t Size,
                  const Site *Source) {
  if (!Real.BuffersWrites)
    touch(Address);
  const MutexGuard Guard(VersionsMutex);
  const size_t Before = undoLog(T).size();
  Real.Write(T, Address, Value, Size, Source);
  if (undoLog(T).size() != Before)
    keepVersion(T, Address, undoLog(T).back().OldValue, bitsOf(Size));
}

static void keepWord(const Thread &T, Word Address, Word Mask) {
  keepVersion(T, wordOf(Address), loadBytes(wordOf(Address), sizeof(Word)),
              Mask);
}

static void lockNow(Thread &T, Word Address) {
  Real.LockNow(T, Address);
  const MutexGuard Guard(VersionsMutex);
  keepWord(T, Address, ~Word{0});
}

static void commit(Thread &T) {
  if (!OwnCount && !T.Buffered.Entries.Size)
    return Real.Commit(T);
  for (const BufferedWrite &Write : entries(T.Buffered.Entries))
    touch(Write.Key * sizeof(Word));
  const MutexGuard Guard(VersionsMutex);
  for (const BufferedWrite &Write : entries(T.Buffered.Entries))
    keepWord(T, Write.Key * sizeof(Word), Write.Mask);
  Real.Commit(T);
  // TakenTime is 0 if the attempt locked nothing. It then wrote only to memory
  // that no other thread could see.
  stampVersions(T, T.TakenTime);
}

static void abandon(Thread &T) {
  const MutexGuard Guard(VersionsMutex);
  Real.Abandon(T);
  // Use the recorded time of the release. The recorded attempt may have taken
  // one although this attempt did not, if its last access got one more lock.
  T.AbandonedAt = claimedTicket();
  stampVersions(T, 0);
}

static void begin(Thread &T) { T.InHardware = BeginsInHardware; }

Algorithm algorithmOfVersions() {
  Real = unarbitratedAlgorithm();
  return {begin,   read,    read,
          write,   lockNow, commit,
          abandon, false,   Real.BuffersWrites};
}

} // namespace tmdb::record
