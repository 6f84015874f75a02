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

static constinit HashTable<SiteState> Sites;
static constinit HashTable<Toucher *> Words;
static constinit Arena Storage;

/// It lasts until the next call.
static SiteState &siteWith(uint64_t Id) {
  SiteState &Site = Sites[Id];
  if (!Site.Id)
    Site = {Id, 0, false, !plan().ListsSites && !plan().HasOldPoints,
            plan().ListsSites ? result().Sites.add({Id, 0, false}) : nullptr};
  return Site;
}

static void markShared(uint64_t Id) {
  SiteState &Site = siteWith(Id);
  Site.IsShared = true;
  if (Site.Listed)
    Site.Listed->IsShared = true;
}

void loadSites() {
  for (const area::KnownSite &Each : plan().Sites) {
    siteWith(Each.Id).IsNew = false;
    if (Each.IsShared)
      markShared(Each.Id);
  }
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

const SiteState *noteSharing(const Runner &Own) {
  const Step &Next = Own.Next;
  if (!Next.IsAccess) {
    markShared(Next.SiteId);
  } else if (Next.Size && Run.ByNumber.size() > 1) {
    const uintptr_t First = Next.Touched / WordSize;
    const uintptr_t Last = (Next.Touched + Next.Size - 1) / WordSize;
    for (uintptr_t I = 0; I <= Last - First && I != MostWordsOfAccess; ++I)
      touch(Own, Next, First + I);
  } else if (!Sites.find(Next.SiteId)) {
    // So the code that runs before the second thread does not fill the list.
    return nullptr;
  }
  SiteState &Site = siteWith(Next.SiteId);
  if (!Site.IsShared && !Site.IsNew)
    return nullptr;
  ++Site.Visits;
  if (Site.Listed)
    Site.Listed->Visits = Site.Visits;
  return &Site;
}

} // namespace tmdb::schedule
