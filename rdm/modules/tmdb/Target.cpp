// Reads and writes the runtime's data in the target, for one operation.
#include "rdm/modules/tmdb/Target.h"

#include <cinttypes>
#include <cstdarg>
#include <cstdio>
#include <cstring>

namespace tmdb::rdm {

/// These are more than any runtime has. They keep a damaged count or size from
/// making us allocate without bound.
static constexpr size_t MostFields = 4096, LargestRecord = 1 << 16;

PublishedField Target::published(std::string_view Name, size_t Size) {
  for (const PublishedField &Each : Fields)
    if (Name == std::string_view(Each.Name,
                                 strnlen(Each.Name, sizeof(Each.Name))) &&
        (Size ? Each.Size == Size : Each.Size - 1 < LargestRecord))
      return Each;
  fail(TM_DB_WRONG_VERSION,
       "the target's runtime does not publish '%.*s' as this version of tmdb "
       "does; use the tools that came with it",
       int(Name.size()), Name.data());
  return {"", 0, 1};
}

template <typename Copy> Layout Target::layoutOf() {
  // A record that is not in Fields.def has a layout that the contracts fix, so
  // it is copied whole.
  if constexpr (!requires { Copy::RecordName; }) {
    return {sizeof(Copy), {{0, 0, sizeof(Copy)}}};
  } else {
    Layout Found = {published(Copy::RecordName).Size, {}};
    forEachField(Copy{}, [&](const char *Name, size_t Offset, size_t Size) {
      const size_t From = published(Name, Size).Offset;
      if (From + Size > Found.RecordSize)
        fail(TM_DB_DAMAGED,
             "tmdb's data is damaged: the field '%s' is outside its record",
             Name);
      else
        Found.Parts.push_back({From, Offset, Size});
    });
    return Found;
  }
}

template <typename Copy>
Copy Target::readCopy(const Layout &Of, tm_db_address Address,
                      const char *What) {
  std::vector<char> Record(Of.RecordSize);
  read(Address, Record.data(), Record.size(), What);
  return Of.decode<Copy>(Record.data());
}

Target::Target(tm_db_call &Call) : Call(Call) {
  RootAddress = lookUp(DebugRootSymbol);
  if (!RootAddress) {
    fail(TM_DB_NO_STM, "the target names tmdb's runtime, but has no '%s'",
         DebugRootSymbol);
    return;
  }
  read(RootAddress, &Root.Version, sizeof(Root.Version), "root");
  if (ok() && Root.Version != DebugVersion)
    fail(TM_DB_WRONG_VERSION,
         "the target's runtime is another version of tmdb (its data for "
         "debuggers has version %u, not %u); use the tools that came with it",
         Root.Version, DebugVersion);
  read(RootAddress, &Root, sizeof(Root), "root");
  // Until the runtime has started, its pointers may not even be relocated.
  if (!Root.ToolsOn)
    return;
  Fields.resize(std::min<size_t>(Root.FieldCount, MostFields));
  if (!Fields.empty())
    read(remote(Root.Fields), Fields.data(), Fields.size() * sizeof(Fields[0]),
         "list of fields");
  ThreadLayout = layoutOf<ThreadCopy>();
  DebuggedLayout = layoutOf<DebuggedThreadCopy>();
}

tm_db_status Target::fail(tm_db_status Why, const char *Format, ...) {
  if (!ok())
    return Status;
  va_list Arguments;
  va_start(Arguments, Format);
  std::vsnprintf(Call.error, sizeof(Call.error), Format, Arguments);
  va_end(Arguments);
  return Status = Why;
}

tm_db_address Target::lookUp(const char *Symbol) const {
  const tm_db_process &Process = *Call.process;
  tm_db_address Address = 0;
  return Process.lookup(Process.context, Symbol, &Address) ? Address : 0;
}

bool Target::tryRead(tm_db_address Address, void *Bytes, size_t Size) const {
  return ok() &&
         Call.process->read(Call.process->context, Address, Bytes, Size);
}

void Target::read(tm_db_address Address, void *Bytes, size_t Size,
                  const char *What) {
  if (tryRead(Address, Bytes, Size))
    return;
  std::memset(Bytes, 0, Size);
  fail(TM_DB_DAMAGED,
       "tmdb's data is damaged: cannot read its %s at 0x%" PRIx64, What,
       Address);
}

void Target::write(tm_db_address Address, const void *Bytes, size_t Size) {
  const tm_db_process &Process = *Call.process;
  if (ok() &&
      !(Process.write && Process.write(Process.context, Address, Bytes, Size)))
    fail(TM_DB_READ_ONLY, "this needs a live process that can be changed");
}

void Target::readString(tm_db_address Address, char *Text, size_t Size) const {
  // Readable memory may end with the page or, in a core file, with the section.
  // So the string is read in parts, and a part that fails is halved.
  constexpr size_t Part = 256;
  size_t Done = 0;
  while (Address && Done + 1 < Size && !std::memchr(Text, 0, Done)) {
    size_t Length = std::min(Size - 1 - Done, Part - (Address + Done) % Part);
    while (Length && !tryRead(Address + Done, Text + Done, Length))
      Length /= 2;
    if (!Length)
      break;
    Done += Length;
  }
  Text[Done] = 0;
}

RemoteThread Target::thread(tm_db_address Address) {
  RemoteThread T = {
      readCopy<ThreadCopy>(ThreadLayout, Address, "thread descriptor"),
      {},
      Address};
  if (ok() &&
      (T.LockWord != (Address | OrecLocked) || T.State > abi::Status::Aborted))
    fail(TM_DB_DAMAGED,
         "tmdb's data is damaged: 0x%" PRIx64 " is no thread descriptor",
         Address);
  // The debugger tool's data hangs from its word of the array ToolData.
  const tm_db_address Slot = Address +
                             published("ToolData", sizeof(Word)).Offset +
                             Root.DebuggerTool * sizeof(Word);
  if (const auto Data = read<tm_db_address>(Slot, "thread descriptor"))
    static_cast<DebuggedThreadCopy &>(T) = readCopy<DebuggedThreadCopy>(
        DebuggedLayout, Data, "debugging data of a thread");
  return ok() ? T : RemoteThread{};
}

tm_db_address Target::follow(const void *Variable, const char *What) {
  return Root.ToolsOn ? read<tm_db_address>(remote(Variable), What) : 0;
}

std::vector<RemoteThread> Target::threads() {
  std::vector<RemoteThread> Threads;
  walk(follow(Root.LiveThreads, "list of threads"), "threads",
       [&](tm_db_address Address) {
         return Threads.emplace_back(thread(Address)).Next;
       });
  if (!ok())
    Threads.clear();
  return Threads;
}

Word Target::orecOf(tm_db_address Address) {
  const Word Offset = orecOffset(Address);
  if (OrecPages.empty())
    OrecPages.resize(OrecCount * sizeof(Word) / sizeof(OrecPage));
  const Word InPage = Offset % sizeof(OrecPage);
  std::unique_ptr<OrecPage> &Page = OrecPages[Offset / sizeof(OrecPage)];
  if (!Page) {
    Page = std::make_unique<OrecPage>();
    read(remote(Root.Orecs) + Offset - InPage, Page.get(), sizeof(OrecPage),
         "ownership records");
  }
  return (*Page)[InPage / sizeof(Word)];
}

tm_db_address Target::serialOwner() {
  return follow(Root.SerialOwner, "serial lock");
}

tm_db_address Target::firstModule() {
  return follow(Root.Modules, "list of modules");
}

void Target::forEachPart(
    const RemoteThread &Owner, size_t EntrySize, tm_db_address Begin,
    tm_db_address End, tm_db_address Limit,
    const std::function<void(std::span<const char>)> &Visit) {
  bool IsSound = Begin <= End && End <= Limit && (End - Begin) % EntrySize == 0;
  // The log is read in parts, so that a damaged size fails before it exhausts
  // our own memory.
  const size_t Most = (size_t{1} << 18) / EntrySize * EntrySize;
  for (std::vector<char> Part; IsSound && Begin != End; Begin += Part.size()) {
    Part.resize(std::min<size_t>(End - Begin, Most));
    IsSound = tryRead(Begin, Part.data(), Part.size());
    if (IsSound)
      Visit(Part);
  }
  if (IsSound)
    return;
  if (Owner.Depth)
    fail(TM_DB_NOT_AVAILABLE_NOW,
         "a log of thread %u is moving as it grows, or else is damaged",
         Owner.Number);
  else
    fail(TM_DB_DAMAGED,
         "tmdb's data is damaged: cannot read a log of thread %u",
         Owner.Number);
}

template <typename Entry>
std::vector<Entry> Target::entries(const RemoteThread &Owner, const Layout &Of,
                                   tm_db_address Begin, tm_db_address End,
                                   tm_db_address Limit) {
  std::vector<Entry> Entries;
  forEachPart(Owner, Of.RecordSize, Begin, End, Limit,
              [&](std::span<const char> Part) {
                for (size_t At = 0; At != Part.size(); At += Of.RecordSize)
                  Entries.push_back(Of.decode<Entry>(&Part[At]));
              });
  if (!ok())
    Entries.clear();
  return Entries;
}

template <typename Entry>
std::vector<Entry> Target::counted(const RemoteThread &Owner,
                                   tm_db_address Begin, size_t Count,
                                   tm_db_address Limit) {
  const Layout Of = layoutOf<Entry>();
  return entries<Entry>(Owner, Of, Begin, Begin + Count * Of.RecordSize, Limit);
}

std::vector<Access> Target::reads(const RemoteThread &T) {
  std::vector<Access> Reads;
  forEachRead(T, [&](Access Where) { Reads.push_back(Where); });
  if (!ok())
    Reads.clear();
  return Reads;
}

std::vector<UndoEntry> Target::undoLog(const RemoteThread &T) {
  return entries<UndoEntry>(T, layoutOf<UndoEntry>(), T.UndoBegin, T.UndoNext,
                            T.UndoEnd);
}

std::vector<BufferedWriteCopy> Target::buffered(const RemoteThread &T) {
  return counted<BufferedWriteCopy>(T, T.BufferedBegin, T.BufferedSize,
                                    T.BufferedEnd);
}

void Target::setBuffered(const RemoteThread &T, size_t Index, Word Value) {
  write(T.BufferedBegin + Index * layoutOf<BufferedWriteCopy>().RecordSize +
            published("Value", sizeof(Value)).Offset,
        Value);
}

std::vector<HeldLockCopy> Target::locks(const RemoteThread &T) {
  return counted<HeldLockCopy>(T, T.LocksBegin, T.LocksSize, T.LocksEnd);
}

std::vector<JournalEntry> Target::journal(const RemoteThread &T) {
  return counted<JournalEntry>(T, T.JournalBegin, T.JournalSize, T.JournalEnd);
}

std::vector<ActionCopy> Target::actions(const RemoteThread &T) {
  return counted<ActionCopy>(T, T.ActionsBegin, T.ActionsSize, T.ActionsEnd);
}

ResourceCopy Target::resource(tm_db_address Address) {
  return readCopy<ResourceCopy>(layoutOf<ResourceCopy>(), Address,
                                "kind of resource");
}

} // namespace tmdb::rdm
