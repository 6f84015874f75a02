// Learns which sites are shared. Each word of memory gets a list of the threads
// and sites that have touched it. Two sites are shared if they touch a word
// from threads that no creation or join orders, and one of them writes.
#include "tools/schedule/Scheduler.h"

#include "support/Arena.h"

namespace tmdb::schedule {
namespace {
struct Accessor {
  const ScheduledThread *Thread;
  uint64_t SiteId;
  uint64_t LatestStep;
  bool Writes;
  Accessor *Next;
};
} // namespace

static constexpr unsigned MostAccessorsOfWord = 32;
static constexpr size_t WordSize = sizeof(uintptr_t);
static constexpr size_t MostWordsOfAccess = 64;

static constinit HashTable<SiteState> Sites;
static constinit HashTable<Accessor *> Words;
static constinit Arena Storage;

/// Finds or adds the site. The reference is valid until the next call.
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

/// Whether the creation of a thread, or a join, orders the earlier access
/// before what Own does now.
static bool isOrderedBefore(const Accessor &Earlier,
                            const ScheduledThread &Own) {
  if (Earlier.Thread == &Own || Earlier.Thread->Joiner == Own.number())
    return true;
  for (const ScheduledThread *Child = &Own; Child;
       Child = threadNumbered(Child->Creator))
    if (Child->Creator == Earlier.Thread->number())
      return Earlier.LatestStep <= Child->CreatedAt;
  return false;
}

static void touch(const ScheduledThread &Own, const Step &Next,
                  uintptr_t Word) {
  Accessor *&First = Words[scramble(Word)];
  Accessor *Same = nullptr, *Oldest = nullptr;
  unsigned Count = 0;
  for (Accessor *Each = First; Each; Each = Each->Next, ++Count) {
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
  if (!Same && Count == MostAccessorsOfWord)
    Same = Oldest;
  if (!Same) {
    Same = Storage.create<Accessor>();
    Same->Next = First;
    First = Same;
  }
  *Same = {&Own, Next.SiteId, Run.Steps, Next.Writes, Same->Next};
}

void noteReleased(const ScheduledThread &Own, uintptr_t Begin, size_t Size) {
  for (size_t Offset = 0; Words.size() && Offset < std::min(Size, PageSize);
       Offset += WordSize) {
    Accessor *const *First = Words.find(scramble((Begin + Offset) / WordSize));
    for (const Accessor *Each = First ? *First : nullptr; Each;
         Each = Each->Next)
      if (!isOrderedBefore(*Each, Own))
        markShared(Each->SiteId);
  }
}

const SiteState *noteSharing(const ScheduledThread &Own) {
  const Step &Next = Own.Next;
  if (!Next.IsAccess) {
    markShared(Next.SiteId);
  } else if (Next.Size && Run.ByNumber.size() > 1) {
    const uintptr_t First = Next.Touched / WordSize;
    const uintptr_t Last = (Next.Touched + Next.Size - 1) / WordSize;
    for (uintptr_t I = 0; I <= Last - First && I != MostWordsOfAccess; ++I)
      touch(Own, Next, First + I);
  } else if (!Sites.find(Next.SiteId)) {
    // Add no site, or the code that runs before the second thread starts would
    // fill the list.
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
