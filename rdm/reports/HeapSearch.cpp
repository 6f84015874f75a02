// Finds a shortest chain of pointers from a global to an address.

#include "rdm/reports/HeapSearch.h"

#include "llvm/ADT/StringExtras.h"

using namespace llvm;

namespace tmdb {

static constexpr size_t MaxRegions = 20'000, MaxPointers = 200'000;
/// This keeps one huge table from using up the whole search.
static constexpr size_t MaxPointersInObject = MaxPointers / 4;
static constexpr uint64_t WordSize = 8, PageSize = 4096;
static constexpr uint64_t UserSpaceEnd = uint64_t(1) << 56;

std::string HeapSearch::Region::stepTo(uint64_t Index, StringRef Path) const {
  if (IsNode)
    return Path.str();
  if (!IsArray && Index == 0 && Path.consume_front("."))
    return ("->" + Path).str();
  return ("[" + Twine(FirstIndex + Index) + "]" + Path).str();
}

std::optional<uint64_t> HeapSearch::readWord(uint64_t Address) {
  const auto [Entry, IsNew] = Pages.try_emplace(alignDown(Address, PageSize));
  auto &[Start, Words] = *Entry;
  if (IsNew) {
    Words.resize(PageSize / WordSize);
    if (!Read(Start, Words.data(), PageSize))
      Words = {};
  }
  if (!Words.empty() && Address % WordSize == 0)
    return Words[(Address - Start) / WordSize];
  uint64_t Word = 0;
  return Read(Address, &Word, WordSize) ? std::optional(Word) : std::nullopt;
}

/// If Address looks like the start of a live allocation of glibc's malloc,
/// returns its usable size, and otherwise 0. The word before an allocation
/// holds its size and three flags.
uint64_t HeapSearch::allocationSize(uint64_t Address) {
  constexpr uint64_t Alignment = 16, PreviousInUse = 1, Mapped = 2, Flags = 7;
  const auto IsPlausible = [](uint64_t Header) {
    return (Header & WordSize) == 0 && Header >= Alignment && Header >> 36 == 0;
  };
  if (Address % Alignment)
    return 0;
  const uint64_t Header = readWord(Address - WordSize).value_or(0);
  const uint64_t Size = Header & ~Flags;
  if (!IsPlausible(Header))
    return 0;
  if (Header & Mapped)
    return Address % PageSize == Alignment && Size % PageSize == 0
               ? Size - Alignment
               : 0;
  const uint64_t Next = readWord(Address - WordSize + Size).value_or(0);
  return IsPlausible(Next) && (Next & PreviousInUse) ? Size - WordSize : 0;
}

/// Whether a struct is likely to be the start of a larger object, as a list's
/// link or a polymorphic base class is. Spare room after it is then not taken
/// for more elements of an array. Part is Whole, or one of its base classes.
static bool isOftenExtended(const DataType &Part, const DataType &Whole) {
  return any_of(Part.Members, [&](const DataType::Member &Member) {
    return (Member.Type->Is == DataType::Pointer &&
            Member.Type->Element == &Whole) ||
           StringRef(Member.Name).starts_with("_vptr") ||
           (Member.Name.empty() && isOftenExtended(*Member.Type, Whole));
  });
}

/// Whether an object of that type could be on the heap at Address, and is met
/// for the first time. Marks it as seen.
bool HeapSearch::isUnseen(uint64_t Address, const DataType &Type) {
  return Address >= PageSize && Address < UserSpaceEnd &&
         Type.Size < UserSpaceEnd && !Symbols.isInFile(Address) &&
         Seen.insert({Address, &Type}).second;
}

ByteRange HeapSearch::charactersOf(const DataType &String, uint64_t Address) {
  const auto Field = [&](uint64_t Index) {
    return readWord(Address + Index * WordSize).value_or(0);
  };
  const uint64_t Width = String.Element->Size;
  if (String.Holds->Is == Contents::LibstdcxxText)
    return {Field(0), Field(0) + Field(1) * Width};
  // In libc++, the low bit is set for a long string, and clear for one that
  // lies within the object.
  if (Field(0) & 1)
    return {Field(2), Field(2) + Field(1) * Width};
  return {Address + Width, Address + Width + (Field(0) & 0xff) / 2 * Width};
}

/// Adds the array of a vector or a string.
void HeapSearch::addElements(const Variable &Container,
                             std::optional<size_t> Parent, std::string Step) {
  const Contents &Holds = *Container.Type->Holds;
  const DataType &Type = *Container.Type->Element;
  ByteRange Bytes;
  if (Holds.Is == Contents::Array) {
    Bytes = {readWord(Container.Address + Holds.First).value_or(0),
             readWord(Container.Address + Holds.End).value_or(0)};
  } else {
    Bytes = charactersOf(*Container.Type, Container.Address);
    Bytes.End += Type.Size;
  }
  if (Type.Size && Bytes.Begin < Bytes.End && Bytes.End < UserSpaceEnd &&
      isUnseen(Bytes.Begin, *Container.Type))
    Regions.push_back({Bytes, &Type, Bytes.size() / Type.Size, true, Parent,
                       std::move(Step)});
}

HeapSearch::Segments HeapSearch::segmentsOf(const Variable &Deque) {
  const Contents &Holds = *Deque.Type->Holds;
  const uint64_t Size = Deque.Type->Element->Size;
  const auto Field = [&](uint64_t Offset, uint64_t Index) {
    return readWord(Deque.Address + Offset + Index * WordSize).value_or(0);
  };
  // In libc++, the pointer to the table is at First. The first element's slot
  // and then the size are at End.
  if (Holds.Is == Contents::LibcxxDeque)
    return {Field(Holds.First, 0), std::max<uint64_t>(4096 / Size, 16),
            Field(Holds.End, 0), Field(Holds.End, 1)};
  // In libstdc++, an iterator with these fields is at each of First and End.
  enum : uint8_t { Current, SegmentBegin, SegmentEnd, TableEntry };
  const auto Between = [&](uint64_t Iterator, uint64_t From, uint64_t To) {
    return (Field(Iterator, To) - Field(Iterator, From)) / Size;
  };
  const uint64_t Table = Field(Holds.First, TableEntry),
                 Length = Between(Holds.First, SegmentBegin, SegmentEnd),
                 Skipped = Between(Holds.First, SegmentBegin, Current);
  return {Table, Length, Skipped,
          (Field(Holds.End, TableEntry) - Table) / WordSize * Length +
              Between(Holds.End, SegmentBegin, Current) - Skipped};
}

/// The most regions that there may be once a container has been added. This
/// keeps one huge container from using up the whole search.
static size_t limitForContainer(size_t RegionsSoFar) {
  return std::min(MaxRegions, RegionsSoFar + MaxRegions / 2);
}

void HeapSearch::addSegments(const Variable &Deque,
                             std::optional<size_t> Parent,
                             const std::string &Step) {
  const DataType &Type = *Deque.Type->Element;
  if (!Type.Size)
    return;
  const auto [Table, Length, Skipped, Count] = segmentsOf(Deque);
  const size_t Limit = limitForContainer(Regions.size());
  for (uint64_t Index = 0; Length && Index < Count && Regions.size() < Limit;) {
    const uint64_t Place = Skipped + Index;
    const uint64_t Used = std::min(Length - Place % Length, Count - Index);
    const uint64_t Begin =
        readWord(Table + Place / Length * WordSize).value_or(0) +
        Place % Length * Type.Size;
    if (!isUnseen(Begin, *Deque.Type))
      return;
    Regions.push_back({{Begin, Begin + Used * Type.Size},
                       &Type,
                       Used,
                       true,
                       Parent,
                       Step,
                       false,
                       Index});
    Index += Used;
  }
}

static uint64_t alignmentOf(const DataType &Type) {
  if (Type.Is == DataType::Array)
    return alignmentOf(*Type.Element);
  uint64_t Largest = Type.Members.empty() ? bit_floor(Type.Size) : 1;
  for (const DataType::Member &Member : Type.Members)
    Largest = std::max(Largest, alignmentOf(*Member.Type));
  return std::clamp<uint64_t>(Largest, 1, 16);
}

/// Works out the layout of a map's pair from its two types, as far as those are
/// known.
static DataType pairOf(const DataType &Key, const DataType &Mapped) {
  DataType Pair;
  if (!Key.Size)
    return Pair;
  const uint64_t Offset = alignTo(Key.Size, alignmentOf(Mapped));
  Pair.Members = {{"first", &Key, 0}};
  if (Mapped.Size)
    Pair.Members.push_back({"second", &Mapped, Offset});
  Pair.Size = Offset + Mapped.Size;
  Pair.HasPointers = Key.HasPointers || Mapped.HasPointers;
  return Pair;
}

/// Makes up the type of a container's nodes. It has the links, then the key if
/// it is a map's, and then the value.
static const DataType &nodeOf(const DataType &Container) {
  const Contents &Holds = *Container.Holds;
  if (!Holds.NodeTypes.empty())
    return *Holds.NodeTypes.front();
  const auto MakeType = [&]() -> DataType & {
    return *Holds.NodeTypes.emplace_back(std::make_shared<DataType>());
  };
  DataType &Node = MakeType();
  Node.Is = DataType::Struct;
  for (const auto &[Name, Size] : Holds.Links) {
    DataType &Link = MakeType();
    Link.Size = Size;
    Node.Members.push_back({Name, &Link, Node.Size});
    Node.Size += Size;
  }
  const DataType &Declared = *Container.Element;
  const DataType Deduced =
      Holds.IsMap ? pairOf(*Holds.Key, *Holds.Mapped) : DataType();
  const DataType &Element = Holds.IsMap && !Declared.Size ? Deduced : Declared;
  const uint64_t Start = alignTo(Node.Size, alignmentOf(Element));
  Node.Size = Start + Element.Size;
  Node.HasPointers = Element.HasPointers;
  if (!Holds.IsMap)
    Node.Members.push_back({"", &Element, Start});
  else
    for (const DataType::Member &Part : Element.Members)
      if (Part.Name == "first" || Part.Name == "second")
        Node.Members.push_back({Part.Name == "first" ? "(key)" : "", Part.Type,
                                Start + Part.Offset});
  return Node;
}

/// Spells a key as the source would, if it is a number or a short string.
std::optional<std::string> HeapSearch::keyAt(const DataType &Type,
                                             uint64_t Address) {
  constexpr uint64_t LongestText = 40;
  const bool IsText =
      Type.Holds && Type.Element->Size == 1 &&
      is_contained({Contents::LibstdcxxText, Contents::LibcxxText},
                   Type.Holds->Is);
  const ByteRange Where = IsText ? charactersOf(Type, Address)
                                 : ByteRange{Address, Address + Type.Size};
  if (IsText ? Where.size() > LongestText
             : !Type.Members.empty() || Type.Size - 1 >= WordSize)
    return std::nullopt;
  std::string Bytes;
  for (uint64_t At = Where.Begin; At != Where.End; ++At) {
    const std::optional<uint64_t> Word = readWord(alignDown(At, WordSize));
    if (!Word)
      return std::nullopt;
    Bytes += static_cast<char>(*Word >> 8 * (At % WordSize));
  }
  return IsText ? '"' + Bytes + '"'
                : formatValue({"", Address, Type.Size, &Type},
                              arrayRefFromStringRef(Bytes));
}

/// Adds the nodes of a tree or a list, in the container's own order.
void HeapSearch::addNodes(const Variable &Container,
                          std::optional<size_t> Parent,
                          const std::string &Step) {
  const Contents &Holds = *Container.Type->Holds;
  const DataType &Node = nodeOf(*Container.Type);
  const auto MemberNamed = [&](StringRef Name) -> const DataType::Member * {
    const auto Found =
        std::ranges::find(Node.Members, Name, &DataType::Member::Name);
    return Found == Node.Members.end() ? nullptr : &*Found;
  };
  const auto Follow = [&](uint64_t From, const DataType::Member *Link) {
    return Link ? readWord(From + Link->Offset).value_or(0) : 0;
  };
  // A list is a tree with nothing on the left.
  const DataType::Member *Before = MemberNamed("(left)"),
                         *After = MemberNamed(Before ? "(right)" : "(next)"),
                         *Key = MemberNamed(Holds.IsSet ? "" : "(key)");
  const size_t Limit = limitForContainer(Regions.size());
  std::vector<uint64_t> Above;
  uint64_t Next = readWord(Container.Address + Holds.First).value_or(0);
  for (uint64_t Position = 0; Regions.size() < Limit; ++Position) {
    // A circular list ends where it comes back to its container.
    for (; Next - Container.Address >= Container.Size && isUnseen(Next, Node);
         Next = Follow(Next, Before))
      Above.push_back(Next);
    if (Above.empty())
      return;
    const uint64_t At = Above.back();
    Above.pop_back();
    // The debug information may lack the key's type.
    const std::string Index =
        (Key ? keyAt(*Key->Type, At + Key->Offset) : std::nullopt)
            .value_or((Holds.IsMap || Holds.IsSet ? "#" : "") +
                      utostr(Position));
    Regions.push_back({{At, At + Node.Size},
                       &Node,
                       1,
                       false,
                       Parent,
                       (Twine(Step) + "[" + Index + "]").str(),
                       true});
    Next = Follow(At, After);
  }
}

/// Adds the regions that a pointer or a container leads to. Returns whether the
/// search is still within its limits.
bool HeapSearch::follow(const Variable &Pointer, std::optional<size_t> Parent,
                        std::string Step) {
  if (Regions.size() >= MaxRegions || ++PointersRead > MaxPointers)
    return false;
  if (const std::optional<Contents> &Holds = Pointer.Type->Holds) {
    if (is_contained({Contents::LibstdcxxDeque, Contents::LibcxxDeque},
                     Holds->Is))
      addSegments(Pointer, Parent, Step);
    else if (Holds->Links.empty())
      addElements(Pointer, Parent, std::move(Step));
    else
      addNodes(Pointer, Parent, Step);
    return true;
  }
  const uint64_t Address = readWord(Pointer.Address).value_or(0);
  const DataType &Type = *Pointer.Type->Element;
  if (!isUnseen(Address, Type))
    return true;

  // An allocation may be this much larger than what was asked for.
  constexpr uint64_t Slack = 32;
  const uint64_t Size = std::max(Type.Size, allocationSize(Address));
  const bool Repeats =
      Type.Size && !Type.IsOpenEnded && !isOftenExtended(Type, Type);
  Regions.push_back(
      {{Address, Address + Size},
       &Type,
       Repeats ? Size / Type.Size : 1,
       Repeats && Size >= 2 * Type.Size && Size - Type.Size >= Slack,
       Parent,
       std::move(Step)});
  return true;
}

void HeapSearch::expandRoots() {
  for (const Global *Root : Symbols.roots()) {
    const size_t Limit = PointersRead + MaxPointersInObject;
    forEachPointer(
        *Root->Type, Root->Origin, Root->Bytes, [&](const Variable &Pointer) {
          return follow(Pointer, std::nullopt, Root->Name + Pointer.Name) &&
                 PointersRead < Limit;
        });
  }
}

void HeapSearch::expand(size_t Index) {
  // A copy, because Regions grows.
  const Region From = Regions[Index];
  if (!From.Type->HasPointers)
    return;
  const size_t Limit = PointersRead + MaxPointersInObject;
  for (uint64_t I = 0; I < (From.IsArray ? From.Count : 1); ++I)
    if (!forEachPointer(*From.Type, From.Bytes.Begin + I * From.Type->Size,
                        From.Bytes, [&](const Variable &Pointer) {
                          return follow(Pointer, Index,
                                        From.stepTo(I, Pointer.Name)) &&
                                 PointersRead < Limit;
                        }))
      return;
}

const HeapSearch::Region *HeapSearch::find(uint64_t Address) {
  if (!std::exchange(Started, true))
    expandRoots();
  // A region whose type does not reach as far as the address is only a
  // fallback. A longer chain that gives the address a type is better.
  std::optional<size_t> Untyped;
  for (size_t I = 0;; ++I) {
    while (I == Regions.size() && Expanded < Regions.size())
      expand(Expanded++);
    if (I == Regions.size())
      return Untyped ? &Regions[*Untyped] : nullptr;
    const Region &Each = Regions[I];
    const uint64_t Offset = Address - Each.Bytes.Begin;
    if (Offset >= Each.Bytes.size())
      continue;
    if (Offset < Each.Count * Each.Type->Size || Each.Type->IsOpenEnded)
      return &Each;
    Untyped = Untyped.value_or(I);
  }
}

std::string HeapSearch::chainTo(const Region &Last) const {
  constexpr size_t MaxRepeats = 3, KeptAtEachEnd = 4;
  std::vector<StringRef> Steps = {Last.Step};
  for (auto Next = Last.Parent; Next; Next = Regions[*Next].Parent)
    Steps.emplace_back(Regions[*Next].Step);

  std::vector<std::string> Parts;
  while (!Steps.empty()) {
    const StringRef Step = Steps.back();
    size_t Repeats = 0;
    for (; !Steps.empty() && Steps.back() == Step; Steps.pop_back())
      ++Repeats;
    if (Repeats > MaxRepeats)
      Parts.push_back((Step + "{" + Twine(Repeats) + "}").str());
    else
      Parts.insert(Parts.end(), Repeats, Step.str());
  }
  if (Parts.size() > 2 * KeptAtEachEnd + 1) {
    Parts[KeptAtEachEnd] = "->...";
    Parts.erase(Parts.begin() + KeptAtEachEnd + 1, Parts.end() - KeptAtEachEnd);
  }
  return join(Parts, "");
}

} // namespace tmdb
