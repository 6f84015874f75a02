// Reads a snapshot with the help of the program's debugging information.

#include "utils/tmdb/schedule/SnapshotView.h"

#include "rdm/reports/MemoryNames.h"
#include "tmdb/areas/Frames.h"

#include "llvm/ADT/Sequence.h"
#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/Path.h"

using namespace llvm;

namespace tmdb::schedule {

static constexpr uint64_t FirstRegisterAddress = uint64_t{1} << 62;

std::vector<LoadedFile> filesOf(const Evidence &Gathered) {
  std::vector<LoadedFile> Files;
  for (const area::MappedFile &Each : Gathered.Files)
    if (!sys::path::filename(Each.Path).starts_with("libtmdb_rt.so"))
      Files.push_back({Each.Path, Each.Bias});
  return Files;
}

static std::optional<uint64_t> registerOf(const area::CallFrame &Frame,
                                          unsigned Number) {
  if (Number == area::StackRegister)
    return Frame.StackPointer;
  for (const auto [Kept, Value] : zip(area::KeptRegisters, Frame.Registers))
    if (Kept == Number)
      return Value;
  return std::nullopt;
}

/// Returns a frame for each call that was inlined into this one, and then one
/// for the function itself.
static std::vector<StackFrame>
expand(Names &Symbols, const area::CallFrame &Frame, const MemoryReader &Read) {
  const std::vector<SourcePlace> Places = Symbols.placesOf(Frame.Code);
  std::vector<ActiveCall> Calls = Symbols.callsAt(
      {Frame.Code, [&](unsigned Number) { return registerOf(Frame, Number); },
       Read});
  if (Calls.size() != Places.size())
    Calls.assign(Places.size(), {});
  std::vector<StackFrame> Frames;
  for (auto [Place, Call] : zip(Places, Calls)) {
    const std::string &Name =
        Call.Function.empty() ? Place.Function : Call.Function;
    std::string Room(2 * (Name.size() + Place.File.size()) + 1, '\0');
    const std::string Function(frames::shortName(Name, Room));
    const std::string File(frames::tidyPath(Place.File, Room));
    Frames.push_back(
        {{idOfText(File), idOfText(Function), Place.Line},
         frames::isLibraryFrame(Function, File, Symbols.pathOf(Frame.Code)),
         std::move(Call.Locals)});
  }
  return Frames;
}

std::vector<StackFrame> framesOf(Names &Symbols, const area::CallStack &Stack,
                                 const MemoryReader &Read) {
  std::vector<StackFrame> Frames;
  bool FollowsRuntime = false;
  for (const area::CallFrame &Each : ArrayRef(Stack.Frames, Stack.Depth)) {
    std::vector<StackFrame> Inlined = expand(Symbols, Each, Read);
    const StringRef Function = textOf(Inlined.back().At.Function);
    // filesOf leaves the shared runtime out. A static one is known by its
    // functions' names.
    const bool IsRuntime = !Symbols.isInFile(Each.Code) ||
                           Function.starts_with("tmdb::") ||
                           Function.starts_with("__tmdb_");
    // A block's body is a function of its own, with the name of the function
    // that contains it, and the runtime's frames lie between the two. Merge
    // them.
    if (std::exchange(FollowsRuntime, IsRuntime) && !IsRuntime &&
        !Frames.empty() &&
        Frames.back().At.Function == Inlined.front().At.Function) {
      append_range(Frames.back().Locals, Inlined.front().Locals);
      Inlined.erase(Inlined.begin());
    }
    if (!IsRuntime)
      append_range(Frames, Inlined);
  }
  return Frames;
}

static bool isReserved(StringRef Name) {
  return Name.size() > 1 && Name[0] == '_' &&
         (Name[1] == '_' || isUpper(Name[1]));
}

/// Cuts an expression off where it enters a library's private members.
static MemoryName simplify(StringRef Path) {
  for (size_t At = 0; At != Path.size(); ++At) {
    StringRef Rest = Path.drop_front(At);
    const bool IsPointee = Rest.consume_front("->");
    if ((IsPointee || Rest.consume_front(".")) &&
        (Rest.starts_with("(") || isReserved(Rest)))
      return {(IsPointee ? "*" : "") + Path.take_front(At).ltrim('*').str(),
              Path.substr(Path.find_last_of(".>") + 1).trim("()").str(),
              {}};
  }
  return {Path.str(), "", {}};
}

SnapshotView::SnapshotView(Names &Symbols, const Evidence &Gathered,
                           const area::Snapshot &Taken)
    : Symbols(Symbols),
      Pages(ArrayRef<area::MemoryPage>(Gathered.Pages)
                .slice(Taken.FirstPage, Taken.EndPage - Taken.FirstPage)) {
  for (const uint32_t Index : seq(Taken.FirstStack, Taken.EndStack)) {
    const area::CallStack &Stack = Gathered.Stacks[Index];
    Stacks.emplace_back(
        Stack.Thread,
        framesOf(Symbols, Stack, std::bind_front(&SnapshotView::read, this)));
    // Add the outermost frames first. Of two names that are equally short, that
    // of the function that owns the object is the better.
    for (const StackFrame &Frame : reverse(Stacks.back().second))
      if (!Frame.IsLibrary)
        addRoots(Frame);
  }
}

void SnapshotView::addRoots(const StackFrame &Frame) {
  for (const Local &Each : Frame.Locals) {
    // A local that is declared below the current line is not initialized yet.
    if ((Frame.At.Line && Each.Line > Frame.At.Line) || isReserved(Each.Name) ||
        (Each.IsValue && Each.Type->Is != DataType::Pointer))
      continue;
    uint64_t Address = Each.Where;
    if (Each.IsValue) {
      Address = FirstRegisterAddress + RegisterValues.size() * sizeof(uint64_t);
      RegisterValues.push_back(Each.Where);
    }
    Roots.push_back({textOf(Frame.At.Function).str() + "::" + Each.Name,
                     {Address, Address + Each.Type->Size},
                     Each.Type,
                     Address});
  }
}

bool SnapshotView::read(uint64_t Address, void *Bytes, size_t Size) const {
  const auto CopyFrom = [&](uint64_t Start, const void *From, size_t Length) {
    if (Address - Start >= Length || Size > Length - (Address - Start))
      return false;
    memcpy(Bytes, static_cast<const char *>(From) + (Address - Start), Size);
    return true;
  };
  return CopyFrom(FirstRegisterAddress, RegisterValues.data(),
                  RegisterValues.size() * sizeof(uint64_t)) ||
         any_of(Pages, [&](const area::MemoryPage &Each) {
           return CopyFrom(Each.Address, Each.Bytes, sizeof(Each.Bytes));
         });
}

ArrayRef<StackFrame> SnapshotView::stackOf(uint32_t Thread) const {
  for (const auto &[Number, Frames] : Stacks)
    if (Number == Thread)
      return Frames;
  return {};
}

uint64_t SnapshotView::valueOf(const Local &Pointer) const {
  uint64_t Value = Pointer.Where;
  return Pointer.IsValue || read(Pointer.Where, &Value, sizeof(Value)) ? Value
                                                                       : 0;
}

MemoryName SnapshotView::nameOf(uint64_t Address, uint64_t Size) const {
  constexpr uint64_t MostBytes = 64;
  Symbols.setLocals(Roots);
  const std::vector<Variable> Scalars =
      MemoryNames(Symbols, std::bind_front(&SnapshotView::read, this))
          .variablesIn({Address, Address + std::min(Size, MostBytes)});
  if (Scalars.empty())
    return {};
  const StringRef Path = Scalars.front().Name;
  if (Path.starts_with("0x") || Path.starts_with("std::") || isReserved(Path))
    return {};
  MemoryName Name = simplify(Path);
  // `Cache::find::this->Size` is plainer as `Cache::Size`.
  if (const auto [Method, Member] = StringRef(Name.Object).split("::this->");
      !Member.empty() && Method.contains("::"))
    Name.Object = (Method.rsplit("::").first + "::" + Member).str();
  if (Scalars.size() == 1 && Scalars.front().Size == Size)
    Name.Scalar = Scalars.front();
  return Name;
}

} // namespace tmdb::schedule
