// The phrases that reports are made of.

#include "rdm/reports/Reports.h"

#include "rdm/reports/Answers.h"
#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/Path.h"

using namespace llvm;

namespace tmdb {

static MemoryReader readerOf(tm_db_agent &Agent, tm_db_view View,
                             tm_db_thread Viewer = 0) {
  return [&Agent, View, Viewer](uint64_t Address, void *Bytes, size_t Size) {
    return tm_db_read(&Agent, View, Viewer, Address, Bytes, Size) == TM_DB_OK;
  };
}

// Names are first looked for in the logical view. The second reader is for the
// memory that an attempt has allocated, to which only uncommitted writes point.
Reports::Reports(tm_db_agent &Agent, Names &Symbols, tm_db_thread Selected)
    : Agent(Agent), Symbols(Symbols), Selected(Selected),
      Memory(Symbols, readerOf(Agent, TM_DB_LOGICAL),
             readerOf(Agent, Selected ? TM_DB_TRANSACTIONAL : TM_DB_PHYSICAL,
                      Selected)) {
  Symbols.dropRebuiltFiles(readerOf(Agent, TM_DB_PHYSICAL));
}

std::string Reports::nameOf(tm_db_address Address, size_t Size) {
  return escape(Memory.nameOf(Address, Size));
}

SourcePlace Reports::sourceOf(const tm_db_place &Place) {
  // The code is a return address, which may belong to the next line.
  if (Place.code && !Place.file[0] && !Place.function[0])
    return Symbols.placeOf(Place.code - 1);
  return {functionName(Place.function), Place.file, Place.line, Place.column};
}

/// Whether the place is in the user's own source. A build of the runtime for
/// debugging has line information too, with paths that start at the top of
/// tmdb's source.
static bool isUsers(const SourcePlace &Place) {
  return Place.Line && !isLibraryHeader(Place.File) &&
         !Place.File.starts_with("./rt/");
}

Expected<SourcePlace> Reports::sourceOf(tm_db_site Site) {
  tm_db_place Place = {};
  Expected<StringRef> WhyUnavailable =
      whyUnavailable(tm_db_site_place(&Agent, Site, &Place));
  if (!WhyUnavailable)
    return WhyUnavailable.takeError();
  const SourcePlace Own =
      WhyUnavailable->empty() ? sourceOf(Place) : SourcePlace();
  std::array<tm_db_address, 64> Returns = {};
  // If the STM does not know the callers, Returns stays zero, and the access is
  // shown at the library's line.
  tm_db_site_callers(&Agent, Site, Returns.data(), Returns.size());
  for (const tm_db_address Each : Returns)
    if (Each)
      for (SourcePlace &Caller : Symbols.placesOf(Each - 1))
        if (isUsers(Caller)) {
          Caller.Function = functionName(Caller.Function);
          return Caller;
        }
  return Own;
}

static std::string describeSource(const SourcePlace &Place) {
  std::string Text = withoutTemplateArguments(Place.Function);
  if (!Place.File.empty()) {
    Text += Text.empty() ? "" : " at ";
    Text += sys::path::filename(Place.File);
    Text += Place.Line ? ":" + utostr(Place.Line) : "";
  }
  return escape(Text);
}

std::string Reports::describe(const tm_db_place &Place) {
  std::string Text = describeSource(sourceOf(Place));
  if (!Text.empty())
    return Text;
  return Place.code ? hex(Place.code) : "an unknown place";
}

Expected<std::string> Reports::describeSite(tm_db_site Site) {
  Expected<SourcePlace> Place = sourceOf(Site);
  if (!Place)
    return Place.takeError();
  return describeSource(*Place);
}

std::string Reports::describe(const tm_db_block &Block) {
  if (!Block.id)
    return "";
  return (Block.name[0] ? "\"" + escape(Block.name) + "\" in " : "") +
         describe(Block.place);
}

std::string Reports::describe(const tm_db_id &Id) {
  return utostr(Id.thread) + "." + utostr(Id.logical) + "." +
         utostr(Id.physical);
}

Expected<std::string> Reports::describe(const tm_db_party &Party) {
  std::string Text = Party.has_id      ? describe(Party.id)
                     : Party.id.thread ? "thread " + utostr(Party.id.thread)
                                       : "an unknown thread";
  Text += Party.kind == TM_DB_READ    ? " read "
          : Party.kind == TM_DB_WRITE ? " wrote "
                                      : " accessed ";
  Text +=
      Party.address ? nameOf(Party.address, Party.size) : "an unknown address";
  Expected<std::string> Site = describeSite(Party.site);
  if (!Site)
    return Site.takeError();
  return Site->empty() ? Text : Text + " in " + *Site;
}

std::string Reports::describeWait(const tm_db_transaction &Transaction) {
  const std::string Whom = Transaction.wait_thread
                               ? "thread " + utostr(Transaction.wait_thread)
                               : "another thread";
  switch (Transaction.wait) {
  case TM_DB_NOT_WAITING:
    break;
  case TM_DB_WAITS_FOR_ADDRESS:
    return "waiting for " + Whom +
           (Transaction.wait_address
                ? " on " + nameOf(Transaction.wait_address, 1)
                : "");
  case TM_DB_WAITS_FOR_QUIESCENCE:
    return "waiting for " + Whom + " (quiescence)";
  case TM_DB_WAITS_FOR_SERIAL:
    return "waiting for " + Whom + " (serial mode)";
  case TM_DB_WAITS_FOR_CHANGE:
    return "waiting for a change to what it read";
  }
  return "";
}

} // namespace tmdb
