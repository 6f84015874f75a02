// A report, as one line of JSON.
#include "lockorder/Report.h"

#include <inttypes.h>
#include <utility>

namespace tmdb::lockorder {

static constexpr unsigned FormatVersion = 1;

static const char *spell(bool Value) { return Value ? "true" : "false"; }

static void printText(Writer &Out, const char *Key, const char *Text) {
  Out.format("\"%s\":", Key);
  if (Text && *Text)
    Out.writeJsonString(Text);
  else
    Out.write("null");
}

static void printSource(Writer &Out, const char *Function, const char *File,
                        uint32_t Line) {
  printText(Out, "function", Function);
  Out.write(",");
  printText(Out, "file", File);
  Out.format(",\"line\":%u", Line);
}

static void printUse(Writer &Out, const char *Key, const LockUse &Use) {
  Out.format(",\"%s\":", Key);
  if (!Use.Used && !Use.Place)
    return Out.write("null");
  Out.write("{");
  printText(Out, "lock", Use.Used ? Use.Used->Name : nullptr);
  Out.format(",\"number\":%" PRIu64 ",\"shared\":%s,",
             Use.Used ? Use.Used->Number : 0, spell(Use.IsShared));
  const SourcePlace Place = Use.Place ? *Use.Place : SourcePlace{};
  printSource(Out, Place.Function, Place.File, Place.Line);
  Out.write("}");
}

static const char *actionOf(ReportKind Kind, const Link &Part) {
  if (!Part.Thread)
    return "declare";
  if (Kind == ReportKind::NotHeld)
    return "assert";
  switch (Part.Action) {
  case LockAction::Unlock:
    return "unlock";
  case LockAction::WaitCondition:
    return "condition";
  case LockAction::WaitSemaphore:
    return "semaphore";
  case LockAction::WaitFuture:
    return "future";
  case LockAction::WaitFutex:
    return "futex";
  case LockAction::Join:
    return "join";
  case LockAction::Retry:
    return "retry";
  default:
    return "lock";
  }
}

static void printLink(Writer &Out, ReportKind Kind, const Link &Part) {
  Out.format(R"({"thread":%u,"action":"%s")", Part.Thread,
             actionOf(Kind, Part));
  if (Part.OtherThread)
    Out.format(",\"other_thread\":%u", Part.OtherThread);
  printUse(Out, "held", Part.Held);
  printUse(Out, "wanted", Part.Wanted);
  Out.write(",\"stack\":[");
  const char *Separator = "";
  forEachFrame(Part.Stack, [&](const ShownFrame &Each) {
    Out.format("%s{", std::exchange(Separator, ","));
    printSource(Out, Each.Function, Each.UntidiedFile, Each.Line);
    Out.write(",");
    printText(Out, "module", Each.Module);
    Out.format(",\"offset\":\"%#" PRIxPTR "\",\"library\":%s}",
               Each.ModuleOffset, spell(Each.IsLibrary));
  });
  Out.write("]}");
}

static void printLinks(Writer &Out, const char *Key, ReportKind Kind,
                       std::span<const Link> Links) {
  Out.format(",\"%s\":[", Key);
  const char *Separator = "";
  for (const Link &Part : Links) {
    Out.write(std::exchange(Separator, ","));
    printLink(Out, Kind, Part);
  }
  Out.write("]");
}

void printAsJson(Writer &Out, const Report &Found) {
  Out.format(R"({"version":%u,"kind":"%s","can_block":%s,)"
             R"("distinct_threads":%s,"locks":[)",
             FormatVersion, nameOf(Found.Kind), spell(Found.CanBlock),
             spell(Found.HasDistinctThreads));
  const char *Separator = "";
  for (const Link &Part : Found.Links) {
    const Lock *L =
        Found.Kind == ReportKind::Cycle ? Part.Held.Used : Part.Wanted.Used;
    if (!L)
      continue;
    Out.format("%s{\"number\":%" PRIu64 ",", std::exchange(Separator, ","),
               L->Number);
    printText(Out, "name", L->Name);
    Out.format(",\"address\":\"%#" PRIxPTR "\"}", L->Address);
  }
  Out.write("]");
  printLinks(Out, "edges", Found.Kind, Found.Links);
  if (!Found.Writers.empty())
    printLinks(Out, "writers", Found.Kind, Found.Writers);
  Out.write("}\n");
}

} // namespace tmdb::lockorder
