// Writes a view over memory, and puts memory back whatever happens.
#include "rdm/commands/Overlay.h"

#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/Regex.h"

#include <csignal>

using namespace llvm;

namespace tmdb {
namespace {

/// Bytes in which the view differs from memory. Old is what memory has.
struct Patch {
  uint64_t Address;
  std::string Old, New;
};

/// Puts off the signals that would end or interrupt the debugger.
class SignalsHeld {
public:
  explicit SignalsHeld(std::initializer_list<int> Signals) {
    sigset_t Held;
    sigemptyset(&Held);
    for (const int Each : Signals)
      sigaddset(&Held, Each);
    pthread_sigmask(SIG_BLOCK, &Held, &Before);
  }
  SignalsHeld(const SignalsHeld &) = delete;
  ~SignalsHeld() { pthread_sigmask(SIG_SETMASK, &Before, nullptr); }

private:
  sigset_t Before;
};

} // namespace

static bool isInName(char C) { return isAlnum(C) || C == '_' || C == ':'; }

std::optional<ByteRange> plainVariable(Host &Debugger, StringRef Expression) {
  if (!all_of(Expression, isInName))
    return std::nullopt;
  const auto Value = expectedToOptional(Debugger.evaluate(Expression));
  if (!Value || !Value->Address)
    return std::nullopt;
  const auto Parts = expectedToOptional(Debugger.layout(Expression));
  if (!Parts || any_of(*Parts, [](const DataType &Part) {
        return Part.Is == DataType::Pointer || Part.Is == DataType::Opaque;
      }))
    return std::nullopt;
  return ByteRange{*Value->Address, *Value->Address + Value->Size};
}

/// All the memory that the expression can read. None if that is unknown, as it
/// is when there may be a pointer to follow.
static std::optional<std::vector<ByteRange>> footprintOf(Host &Debugger,
                                                         StringRef Expression) {
  if (Expression.find_first_of("$@'\"") != StringRef::npos)
    return std::nullopt;
  std::vector<ByteRange> Objects;
  while (!Expression.empty()) {
    const StringRef Before = Expression.take_until(isInName);
    const StringRef Name =
        Expression.substr(Before.size()).take_while(isInName);
    Expression = Expression.substr(Before.size() + Name.size());
    if (Name.empty() || Name == ":" || isDigit(Name.front()) ||
        Before.rtrim().ends_with("."))
      continue;
    const std::optional<ByteRange> Object = plainVariable(Debugger, Name);
    if (!Object)
      return std::nullopt;
    Objects.push_back(*Object);
  }
  return Objects;
}

/// Adds the patches that turn a range of memory into the view. A range that is
/// very large, or cannot be read whole, is halved. Returns false if some of the
/// view's bytes are unknown.
static bool addPatches(Target &Program, ViewCache &Views, tm_db_view View,
                       ByteRange Range, std::vector<Patch> &Patches) {
  constexpr uint64_t Largest = 1 << 20, Smallest = Differences::ChunkSize;
  std::string Old(Range.size() <= Largest ? Range.size() : 0, '\0');
  if (Range.size() > Largest ||
      tm_db_read(Program.agent(), TM_DB_PHYSICAL, 0, Range.Begin, Old.data(),
                 Old.size())) {
    // Memory that cannot be read is skipped. A rollback may have freed memory
    // that its log still names.
    if (Range.size() <= Smallest)
      return true;
    const uint64_t Middle = Range.Begin + alignTo(Range.size() / 2, Smallest);
    return addPatches(Program, Views, View, {Range.Begin, Middle}, Patches) &&
           addPatches(Program, Views, View, {Middle, Range.End}, Patches);
  }
  std::string New = Old;
  if (!Views.apply(View, Range.Begin, {New.data(), New.size()}))
    return false;
  if (New == Old)
    return true;
  const size_t First = std::ranges::mismatch(Old, New).in1 - Old.begin();
  const size_t End =
      Old.rend() - std::mismatch(Old.rbegin(), Old.rend(), New.rbegin()).first;
  Patches.push_back({Range.Begin + First, Old.substr(First, End - First),
                     New.substr(First, End - First)});
  return true;
}

/// Applies the patches, runs Action, and restores the old bytes. Signals wait
/// meanwhile, so that the process is never left with the patches in it.
static Error withPatches(ArrayRef<Patch> Patches,
                         function_ref<bool(uint64_t, StringRef)> Write,
                         function_ref<Error()> Action) {
  // SIGINT is not held yet. A pretty-printer can loop on damaged data, and
  // Ctrl-C must be able to end it.
  const SignalsHeld Endings({SIGTERM, SIGHUP, SIGQUIT});
  size_t Touched = 0;
  const bool IsLaid = all_of(Patches, [&](const Patch &Each) {
    ++Touched;
    return Write(Each.Address, Each.New);
  });
  Error Result = IsLaid ? Action()
                        : failure("cannot lay the view over the memory at " +
                                  hex(Patches[Touched - 1].Address));
  const SignalsHeld Interrupts({SIGINT});
  // An interrupt that came just before can still make two writes fail: one in
  // the debugger itself, and one in its Python.
  constexpr int Tries = 4;
  for (const Patch &Each : Patches.take_front(Touched)) {
    int Failures = 0;
    while (Failures != Tries && !Write(Each.Address, Each.Old))
      ++Failures;
    if (Failures == Tries && IsLaid)
      Result = joinErrors(
          std::move(Result),
          failure("cannot restore the memory at " + hex(Each.Address)));
  }
  return Result;
}

static Error withPatchedCore(Target &Program, ArrayRef<Patch> Patches,
                             function_ref<Error()> Action) {
  Expected<CoreCopy &> Copy = Program.coreCopy();
  if (!Copy)
    return Copy.takeError();
  return withPatches(
      Patches,
      [&](uint64_t Address, StringRef Bytes) {
        return Copy->write(Address, Bytes);
      },
      [&] {
        Error Result = Program.Debugger.enterCore(Copy->path());
        if (!Result)
          Result = Action();
        Program.Debugger.leaveCore();
        return Result;
      });
}

/// Whether it assigns, increments or decrements, outside of quotes.
static bool changesProgram(StringRef Expression) {
  static const Regex Quoted(R"("(\\.|[^"\])*"|'(\\.|[^'\])*')");
  static const Regex Change(R"(\+\+|--|<<=|>>=|[^=!<>]=[^=])");
  std::string Code = Expression.str();
  while (Quoted.match(Code))
    Code = Quoted.sub("0", Code);
  return Change.match(Code);
}

Error withView(Target &Program, tm_db_view View, StringRef Expression,
               function_ref<Error()> Action) {
  if (changesProgram(Expression))
    return failure("the expression may not change the program");
  const std::shared_ptr<ViewCache> Views = Program.views();
  const Differences &Changes = Views->differences(View);
  std::vector<ByteRange> Ranges = Changes.extents();
  if (Ranges.empty() && Changes.whyUnavailable().empty())
    return Action();
  if (auto Footprint = footprintOf(Program.Debugger, Expression))
    Ranges = std::move(*Footprint);
  else if (!Changes.whyUnavailable().empty())
    return failure(Changes.whyUnavailable());

  std::vector<Patch> Patches;
  for (const ByteRange Each : Ranges)
    if (!addPatches(Program, *Views, View, Each, Patches))
      return failure(Changes.whyUnavailable());
  if (Patches.empty())
    return Action();
  if (!Program.Debugger.process().Live)
    return withPatchedCore(Program, Patches, Action);
  // A thread that runs would see the view too.
  if (!Program.Debugger.stopNumber())
    return failure("some threads are running; stop them all first");
  return withPatches(
      Patches,
      [&](uint64_t Address, StringRef Bytes) {
        return Program.write(Address, Bytes);
      },
      Action);
}

} // namespace tmdb
