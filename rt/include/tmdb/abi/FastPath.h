// The part of a thread's descriptor that inline barriers use.
#ifndef TMDB_ABI_FASTPATH_H
#define TMDB_ABI_FASTPATH_H

#include "tmdb/abi/Metadata.h"

namespace tmdb::abi {

using Word = uint64_t;

/// An ownership record (orec) guards every word that maps to it. While it is
/// locked, it holds its owner's lock word, which has OrecLocked set. What it
/// holds otherwise is up to the algorithm.
inline constexpr Word OrecLocked = Word{1} << 63;
inline constexpr Word OrecCount = Word{1} << 20;
inline constexpr Word OrecOffsetMask = (OrecCount - 1) * sizeof(Word);

/// With sticky reads, an unlocked record has a bit for each slot whose thread
/// has read it since its last write, and then the fields below.
inline constexpr unsigned ReaderSlots = 55;
/// One more than the slot of the record's last writer, or 0.
inline constexpr Word WriterField = Word{63} << ReaderSlots;
/// Set if a thread that has no slot has read the record.
inline constexpr Word SlotlessReaders = Word{1} << 61;
/// Set if the last writer unlocked the record before all the readers that it
/// had displaced were known to have noticed.
inline constexpr Word Unsettled = Word{1} << 62;

/// glibc gives threads heaps that are aligned to 64 MiB, where their data would
/// share records word for word. So each such region starts elsewhere in the
/// table. This step spreads any number of regions up to 64 about evenly.
inline constexpr unsigned RegionShift = 26;
inline constexpr Word RegionStep = Word{449} * 4096;

/// The byte offset in the table of the record for an address or an Access.
constexpr Word orecOffset(Word Where) {
  return (Where + (Where >> RegionShift) * RegionStep) & OrecOffsetMask;
}

/// An Access names 1 to 8 bytes within one aligned word. It is their address,
/// with 8 minus their number in the top byte. So a whole word, which is the
/// common case, is named by its plain address.
using Access = Word;
inline constexpr unsigned AccessSizeShift = 56;

constexpr Access makeAccess(Word Address, Word Size) {
  return Address | (sizeof(Word) - Size) << AccessSizeShift;
}
constexpr Word accessAddress(Access A) {
  return A & ((Word{1} << AccessSizeShift) - 1);
}
constexpr Word accessSize(Access A) {
  return sizeof(Word) - (A >> AccessSizeShift);
}

/// An entry of a read log may instead name a *run* of up to LongestRun whole
/// words. Its top byte is then RunBase plus their number, which no Access has.
inline constexpr Word RunBase = 64, LongestRun = 128;

constexpr Access makeRun(Word Address, Word Words) {
  return Address | (RunBase + Words) << AccessSizeShift;
}

/// Calls Visit with each Access that an entry of a read log stands for.
template <typename Visitor> void forEachInRun(Access Entry, Visitor Visit) {
  const Word Top = Entry >> AccessSizeShift;
  if (Top < RunBase)
    return Visit(Entry);
  for (Word I = 0; I != Top - RunBase; ++I)
    Visit(accessAddress(Entry) + I * sizeof(Word));
}

struct UndoEntry {
  Access Where;
  /// Zero-extended.
  Word OldValue;
};

/// Inline barriers handle naturally aligned accesses of 1, 2, 4 or 8 bytes.
///
///     read:   Value = *Address (acquire)
///             Orec = its record (sequentially consistent)
///             if ((!isReadable(Orec) && Orec != LockWord) ||
///                 ReadNext >= ReadLimit) __tmdb_read
///             else *ReadNext++ = Access
///
///     write:  if (its record != LockWord || UndoNext >= UndoLimit)
///               __tmdb_write
///             else *UndoNext++ = {Access, *Address}; *Address = Value
///
///     update, which is a read and then a write of the same bytes:
///             if (its record != LockWord || either limit is reached)
///               __tmdb_read_for_write
///             else log both as above
///             ...
///             if (!UndoLimit) __tmdb_write else *Address = Value
///
/// An address's record is at Orecs plus (orecOffset(Address) & OffsetMask). An
/// attempt that runs alone has one private record for all memory, so it only
/// logs.
///
/// A null limit sends every access to the runtime, which is how the other
/// algorithms and the tools run without a rebuild.
///
/// Compiled code keeps ReadNext and Orecs in registers between calls, so only
/// the thread's own calls may change them. While ReadLimit is not null, a loop
/// reuses __tmdb_find_clone's last answer for the same function.
struct FastPath {
  Access *ReadNext;
  Access *ReadLimit;
  Word *Orecs;
  Word OffsetMask;
  /// The operands of isReadable. With sticky reads, Flip and Mask pick out the
  /// thread's own mark and the lock bit, and Bound is 0. With invisible reads,
  /// they leave the record unchanged. It is then a time, and Bound is the
  /// newest time that the attempt may read without calling the runtime.
  Word Flip, Mask, Bound;
  UndoEntry *UndoNext;
  UndoEntry *UndoLimit;
  /// What a record holds while this thread has it locked. It never changes.
  Word LockWord;

  bool isReadable(Word Orec) const { return ((Orec ^ Flip) & Mask) <= Bound; }
};

} // namespace tmdb::abi

#endif
