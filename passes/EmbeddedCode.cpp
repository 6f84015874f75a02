// The layout of the embedded code, and the notes in it.
#include "passes/EmbeddedCode.h"

#include "llvm/ADT/SmallVectorExtras.h"
#include "llvm/ADT/StringExtras.h"
#include "llvm/Bitcode/BitcodeWriter.h"
#include "llvm/Support/Compression.h"
#include "llvm/Support/DataExtractor.h"
#include "llvm/Support/EndianStream.h"
#include "llvm/Support/xxhash.h"

using namespace llvm;
using namespace tmdb;

void EmbeddedCode::pack(const Module &M) {
  SmallString<0> Bitcode;
  raw_svector_ostream Out(Bitcode);
  WriteBitcodeToFile(M, Out);
  Id = xxh3_64bits(Bitcode);
  BitcodeSize = Bitcode.size();
  compression::zstd::compress(arrayRefFromStringRef(Bitcode), Packed,
                              compression::zstd::BestSpeedCompression);
}

Error EmbeddedCode::unpack(SmallVectorImpl<uint8_t> &Bitcode) const {
  return compression::zstd::decompress(Packed, Bitcode, BitcodeSize);
}

std::string EmbeddedCode::write() const {
  std::string Bytes;
  raw_string_ostream Out(Bytes);
  support::endian::write_array<uint64_t>(
      Out, {Id, BitcodeSize, Packed.size(), HasClones, Listed.size()},
      endianness::little);
  Out << toStringRef(Packed);
  for (StringRef Name : Listed.keys())
    Out << Name << '\0';
  return Bytes;
}

Expected<std::vector<EmbeddedCode>> EmbeddedCode::read(StringRef Bytes) {
  DataExtractor In(Bytes, /*IsLittleEndian=*/true, sizeof(void *));
  DataExtractor::Cursor At(0);
  std::vector<EmbeddedCode> All;
  while (At && !In.eof(At)) {
    EmbeddedCode &Code = All.emplace_back();
    Code.Id = In.getU64(At);
    Code.BitcodeSize = In.getU64(At);
    const uint64_t PackedSize = In.getU64(At);
    Code.HasClones = In.getU64(At);
    uint64_t Names = In.getU64(At);
    append_range(Code.Packed, In.getBytes(At, PackedSize));
    for (; Names && At; --Names)
      Code.Listed.insert(In.getCStrRef(At));
  }
  if (Error Failure = At.takeError())
    return Failure;
  return All;
}

std::string EmbeddedCode::symbolFor(const GlobalValue &Own) const {
  // A literal's symbol is not shifted. The literal has no name that the symbol
  // could hide, and the linker may move it within its section.
  const bool IsShifted = !Own.isThreadLocal() && !Own.hasPrivateLinkage();
  return (IsShifted ? ShiftedPrefix.str() : "__tmdb_own.") +
         utohexstr(Id ^ xxh3_64bits(Own.getName()));
}

void tmdb::addNote(Module &M, StringRef Name, ArrayRef<StringRef> Items) {
  NamedMDNode *Note = M.getOrInsertNamedMetadata(Name);
  for (StringRef Item : Items)
    Note->addOperand(
        MDNode::get(M.getContext(), MDString::get(M.getContext(), Item)));
}

SmallVector<StringRef> tmdb::readNote(const Module &M, StringRef Name) {
  const NamedMDNode *Note = M.getNamedMetadata(Name);
  if (!Note)
    return {};
  return map_to_vector(Note->operands(), [](const MDNode *Item) {
    return cast<MDString>(Item->getOperand(0))->getString();
  });
}
