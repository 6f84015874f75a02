// Keeps libtm_db's differences by address.
#include "rdm/commands/ViewCache.h"

#include <cstring>

using namespace llvm;

namespace tmdb {

Differences::Differences(tm_db_agent &Agent, tm_db_view View,
                         tm_db_thread Viewer) {
  Status = tm_db_differences(
      &Agent, View, Viewer,
      [](void *Self, const tm_db_access *Change) {
        static_cast<Differences *>(Self)->add(*Change);
        return true;
      },
      this);
  if (isWhollyUnknown())
    WhyUnavailable = toString(check(Status));
  if (!WhyUnavailable.empty() && !isNeverAvailable())
    WhyUnavailable += "; see `tx help settle`";
}

void Differences::add(const tm_db_access &Change) {
  const uint64_t Number = Change.word / ChunkSize;
  if (!Latest.second || Latest.first != Number) {
    Chunk *&Found = Chunks[Number];
    if (!Found)
      Found = &Storage.emplace_back();
    Latest = {Number, Found};
  }
  Chunk &Into = *Latest.second;
  const uint64_t Word = Change.word / WordSize % Words;
  const uint8_t Taken = Change.mask & ~Into.Mask[Word];
  if (!Into.Mask[Word])
    std::memcpy(Into.Bytes[Word], Change.value, WordSize);
  else
    for (unsigned Byte = 0; Byte != WordSize; ++Byte)
      if (Taken >> Byte & 1)
        Into.Bytes[Word][Byte] = Change.value[Byte];
  Into.Mask[Word] |= Taken;
  Into.Known[Word] |= Taken & Change.known;
  if (Taken & ~Change.known)
    WhyUnavailable = "a transaction is deciding whether it commits";
}

bool Differences::apply(uint64_t Address, MutableArrayRef<char> Bytes) const {
  if (isWhollyUnknown())
    return false;
  bool IsKnown = true;
  const Chunk *From = nullptr;
  for (char &Each : Bytes) {
    if (&Each == Bytes.begin() || Address % ChunkSize == 0)
      From = Chunks.lookup(Address / ChunkSize);
    const uint64_t Word = Address / WordSize % Words, Byte = Address % WordSize;
    if (From && From->Mask[Word] >> Byte & 1) {
      Each = static_cast<char>(From->Bytes[Word][Byte]);
      IsKnown &= From->Known[Word] >> Byte & 1;
    }
    ++Address;
  }
  return IsKnown;
}

std::vector<ByteRange> Differences::extents() const {
  auto Numbers = to_vector(make_first_range(Chunks));
  sort(Numbers);
  std::vector<ByteRange> Ranges;
  for (const uint64_t Number : Numbers) {
    if (Ranges.empty() || Ranges.back().End != Number * ChunkSize)
      Ranges.push_back({Number * ChunkSize, Number * ChunkSize});
    Ranges.back().End += ChunkSize;
  }
  return Ranges;
}

const Differences &ViewCache::differences(tm_db_view View) {
  if (View == TM_DB_TRANSACTIONAL && !Viewer)
    View = TM_DB_LOGICAL;
  if (!Views[View])
    Views[View].emplace(Agent, View, Viewer);
  return *Views[View];
}

void ViewCache::forgetFailures() {
  for (std::optional<Differences> &Each : Views)
    if (Each && Each->isWhollyUnknown())
      Each.reset();
}

ArrayRef<ByteRange> ViewCache::newMemory() {
  if (NewMemory)
    return *NewMemory;
  NewMemory.emplace();
  // Other threads' new memory does not matter, since no committed pointer leads
  // to it. If the STM cannot list new memory, the list stays empty.
  if (Viewer)
    for (const Frame &Innermost : Debugger.frames(1))
      tm_db_new_memory(
          &Agent, Viewer, Innermost.StackPointer,
          [](void *Ranges, const tm_db_range *New) {
            static_cast<std::vector<ByteRange> *>(Ranges)->push_back(
                {New->address, New->address + New->size});
            return true;
          },
          &*NewMemory);
  std::ranges::sort(*NewMemory, {}, &ByteRange::Begin);
  return *NewMemory;
}

/// Drops the ranges that end at or before Address.
static ArrayRef<ByteRange> rangesFrom(ArrayRef<ByteRange> Sorted,
                                      uint64_t Address) {
  return {partition_point(Sorted,
                          [&](ByteRange Each) { return Each.End <= Address; }),
          Sorted.end()};
}

bool ViewCache::isNew(uint64_t Address) {
  const ArrayRef<ByteRange> Later = rangesFrom(newMemory(), Address);
  return !Later.empty() && Later.front().Begin <= Address;
}

bool ViewCache::isOnOwnStack(uint64_t Address) {
  if (!Stack)
    Stack = Debugger.stack();
  return Address - Stack->Begin < Stack->size();
}

bool ViewCache::apply(tm_db_view View, uint64_t Address,
                      MutableArrayRef<char> Bytes) {
  // A block without barriers may have written anywhere, so the view is unknown.
  // But the selected thread's stack is shown as it is, since another thread can
  // write there only if it was given the address.
  if (differences(View).isWhollyUnknown())
    return !differences(View).isNeverAvailable() && isOnOwnStack(Address);
  if (View != TM_DB_LOGICAL)
    return differences(View).apply(Address, Bytes);

  // The logical value of newly allocated memory is whatever the allocator left
  // there. So that memory is shown as its own thread sees it.
  bool IsKnown = true;
  const auto ApplyUpTo = [&](uint64_t End, tm_db_view Kind) {
    const size_t Size =
        std::min<uint64_t>(std::max(End, Address) - Address, Bytes.size());
    if (Size)
      IsKnown &= differences(Kind).apply(Address, Bytes.take_front(Size));
    Address += Size;
    Bytes = Bytes.drop_front(Size);
  };
  for (const ByteRange New : rangesFrom(newMemory(), Address)) {
    if (Bytes.empty())
      break;
    ApplyUpTo(New.Begin, TM_DB_LOGICAL);
    ApplyUpTo(New.End, TM_DB_TRANSACTIONAL);
  }
  ApplyUpTo(UINT64_MAX, TM_DB_LOGICAL);
  return IsKnown;
}

} // namespace tmdb
