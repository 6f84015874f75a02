// Blocks and sites, from the records that the passes emit.
#include "rdm/modules/tmdb/Operations.h"
#include "tmdb/debug/CallPath.h"

#include <cinttypes>

namespace tmdb::rdm {

/// Reads a string that a record names by its distance from Field. Copy is our
/// copy of the record at Address, and Field is a member of it.
template <typename Record, size_t Size>
static void readText(Target &From, tm_db_address Address, const Record &Copy,
                     const RelativeString &Field, char (&Text)[Size]) {
  if (Field.Offset)
    From.readString(Address + (remote(&Field) - remote(&Copy)) + Field.Offset,
                    Text, Size);
}

template <typename Record>
static void readPlace(Target &From, tm_db_address Address, const Record &Copy,
                      tm_db_place &Place) {
  readText(From, Address, Copy, Copy.Function, Place.function);
  readText(From, Address, Copy, Copy.File, Place.file);
  Place.line = Copy.Line;
  Place.column = Copy.Column;
}

static tm_db_block blockOf(Target &From, tm_db_address Address,
                           const Block &Copy) {
  tm_db_block Result = {};
  Result.id = Copy.Id;
  // GCC does not tell the runtime whether a block is relaxed.
  Result.relaxed = (Copy.Flags & BlockRelaxed) && !(Copy.Flags & BlockFromItm);
  readText(From, Address, Copy, Copy.Name, Result.name);
  readPlace(From, Address, Copy, Result.place);
  return Result;
}

tm_db_block outermostBlock(Target &From, const RemoteThread &T) {
  const tm_db_address Address = T.OutermostBlock;
  Block Copy = {};
  // Once the transaction is over, its library may have been unloaded.
  if (T.Depth)
    Copy = From.read<Block>(Address, "block record");
  else if (!From.tryRead(Address, &Copy, sizeof(Copy)))
    Copy = {};
  tm_db_block Result = blockOf(From, Address, Copy);
  Result.id = blockId(Copy, T.ReturnAddress);
  if (Copy.Flags & BlockFromItm)
    Result.place.code = T.ReturnAddress;
  return Result;
}

void blocks(Target &From, tm_db_block_visitor Visit, void *Context) {
  // The whole list is read first, so that a list that loops fails before any
  // block has been visited.
  std::vector<Module> Modules;
  From.walk(From.firstModule(), "modules", [&](tm_db_address Address) {
    return remote(
        Modules.emplace_back(From.read<Module>(Address, "module")).Next);
  });
  constexpr tm_db_address MostBytes = tm_db_address{1} << 28;
  for (const Module &M : Modules) {
    const tm_db_address Begin = remote(M.BlocksBegin),
                        End = remote(M.BlocksEnd);
    if (End - Begin > MostBytes || (End - Begin) % sizeof(Block))
      From.fail(TM_DB_DAMAGED,
                "tmdb's data is damaged: 0x%" PRIx64 " to 0x%" PRIx64
                " is no table of blocks",
                Begin, End);
    for (tm_db_address At = Begin; At != End && From.ok();
         At += sizeof(Block)) {
      const tm_db_block Each =
          blockOf(From, At, From.read<Block>(At, "block record"));
      if (From.ok() && !Visit(Context, &Each))
        return;
    }
  }
  // GCC's blocks have no records, so only those in use are known.
  for (const RemoteThread &T : From.threads())
    if (T.State != Status::None)
      if (const tm_db_block Each = outermostBlock(From, T);
          Each.place.code && !Visit(Context, &Each))
        return;
}

static CallPath pathAt(Target &From, tm_db_site Tagged) {
  CallPath Path = {};
  if (!From.tryRead(Tagged - CallPath::Tag, &Path, sizeof(Path)))
    From.fail(TM_DB_NOT_FOUND, "the place in the source is unknown");
  return Path;
}

void siteCallers(Target &From, tm_db_site Address, tm_db_address *Returns,
                 size_t Count) {
  if (Address & CallPath::Tag)
    std::copy_n(pathAt(From, Address).Returns,
                std::min(Count, CallPath::MostCalls), Returns);
}

void sitePlace(Target &From, tm_db_site Address, tm_db_place *Result) {
  if (Address & CallPath::Tag)
    Address = remote(pathAt(From, Address).Source);
  if (!Address)
    return;
  Site Copy = {};
  if (From.tryRead(Address, &Copy, sizeof(Copy)))
    readPlace(From, Address, Copy, *Result);
  else
    From.fail(TM_DB_NOT_FOUND, "the place in the source is unknown");
}

} // namespace tmdb::rdm
