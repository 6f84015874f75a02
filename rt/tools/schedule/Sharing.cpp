// Each word remembers the threads and sites that have touched it.
#include "tools/schedule/Turns.h"

#include "support/Arena.h"

namespace tmdb::schedule {
namespace {
struct Toucher {
  const Runner *Thread;
  uint64_t SiteId;
  uint64_t LatestStep;
  bool Writes;
  Toucher *Next;
};
} // namespace

static constexpr unsigned MostTouchersOfWord = 32;
static constexpr size_t WordSize = sizeof(uintptr_t);
static constexpr size_t MostWordsOfAccess = 64;

static constinit HashTable<area::SharedSite *> Sites;
static constinit HashTable<Toucher *> Words;
static constinit Arena Storage;

static area::SharedSite *markShared(uint64_t Id) {
  area::SharedSite *&Known = Sites[Id];
  if (!Known)
    Known = result().SharedSites.add({Id, 0});
  return Known;
}

void loadSharedSites() {
  for (const area::SharedSite &Each : plan().SharedSites)
    markShared(Each.Id);
}

/// Whether a thread's start or a join puts the touch before all that Own does.
static bool isOrderedBefore(const Toucher &Earlier, const Runner &Own) {
  if (Earlier.Thread == &Own || Earlier.Thread->Joiner == Own.number())
    return true;
  for (const Runner *Child = &Own; Child;
       Child = runnerNumbered(Child->Creator))
    if (Child->Creator == Earlier.Thread->number())
      return Earlier.LatestStep <= Child->CreatedAt;
  return false;
}

static void touch(const Runner &Own, const Step &Next, uintptr_t Word) {
  Toucher *&First = Words[scramble(Word)];
  Toucher *Same = nullptr, *Oldest = nullptr;
  unsigned Count = 0;
  for (Toucher *Each = First; Each; Each = Each->Next, ++Count) {
    if (Each->Thread == &Own && Each->SiteId == Next.SiteId &&
        Each->Writes == Next.Writes)
      Same = Each;
    if (!Oldest || Each->LatestStep < Oldest->LatestStep)
      Oldest = Each;
    if ((Each->Writes || Next.Writes) && !isOrderedBefore(*Each, Own)) {
      markShared(Each->SiteId);
      markShared(Next.SiteId);
    }
  }
  if (!Same && Count == MostTouchersOfWord)
    Same = Oldest;
  if (!Same) {
    Same = Storage.create<Toucher>();
    Same->Next = First;
    First = Same;
  }
  *Same = {&Own, Next.SiteId, Run.Steps, Next.Writes, Same->Next};
}

void noteReleased(const Runner &Own, uintptr_t Begin, size_t Size) {
  for (size_t Offset = 0; Words.size() && Offset < std::min(Size, PageSize);
       Offset += WordSize) {
    Toucher *const *First = Words.find(scramble((Begin + Offset) / WordSize));
    for (const Toucher *Each = First ? *First : nullptr; Each;
         Each = Each->Next)
      if (!isOrderedBefore(*Each, Own))
        markShared(Each->SiteId);
  }
}

const area::SharedSite *noteSharing(const Runner &Own, const Step &Next) {
  if (!Next.IsAccess) {
    markShared(Next.SiteId);
  } else if (Next.Size && Run.ByNumber.size() > 1) {
    const uintptr_t First = Next.Touched / WordSize;
    const uintptr_t Last = (Next.Touched + Next.Size - 1) / WordSize;
    for (uintptr_t I = 0; I <= Last - First && I != MostWordsOfAccess; ++I)
      touch(Own, Next, First + I);
  }
  area::SharedSite *const *Known = Sites.find(Next.SiteId);
  if (!Known || !*Known)
    return nullptr;
  ++(*Known)->Visits;
  return *Known;
}

} // namespace tmdb::schedule
