// The notes are C strings and LEB128 numbers, compressed with zstd.

#include "utils/wrapper/linker/LibraryNotes.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/Compression.h"
#include "llvm/Support/DataExtractor.h"
#include "llvm/Support/LEB128.h"

using namespace llvm;
using namespace tmdb;

std::string LibraryNotes::write() const {
  std::string Plain;
  raw_string_ostream Out(Plain);
  encodeULEB128(HasBlocks, Out);
  for (const auto *List : {&Calls, &Types}) {
    encodeULEB128(List->size(), Out);
    for (const std::string &Item : *List)
      Out << Item << '\0';
  }
  for (const auto &[Name, Chain] : Exports) {
    Out << Name << '\0';
    encodeULEB128(Chain.size(), Out);
    for (const auto &[Where, Text] : Chain) {
      Out << Text << '\0' << Where.File << '\0';
      encodeULEB128(Where.Line, Out);
      encodeULEB128(Where.Column, Out);
    }
  }
  SmallVector<uint8_t, 0> Packed;
  compression::zstd::compress(arrayRefFromStringRef(Plain), Packed);
  std::string Bytes;
  raw_string_ostream Whole(Bytes);
  encodeULEB128(Plain.size(), Whole);
  Whole << toStringRef(Packed);
  return Bytes;
}

Expected<LibraryNotes> LibraryNotes::read(StringRef Bytes) {
  uint64_t Start = 0;
  const uint64_t Size = DataExtractor(Bytes, true, 0).getULEB128(&Start);
  SmallVector<uint8_t, 0> Plain;
  if (Error Failure = compression::zstd::decompress(
          arrayRefFromStringRef(Bytes.substr(Start)), Plain, Size))
    return Failure;

  const DataExtractor In(Plain, /*IsLittleEndian=*/true, 0);
  DataExtractor::Cursor At(0);
  LibraryNotes Notes;
  Notes.HasBlocks = In.getULEB128(At);
  for (auto *List : {&Notes.Calls, &Notes.Types})
    for (uint64_t Left = In.getULEB128(At); Left && At; --Left)
      List->insert(In.getCStrRef(At).str());
  while (At && !In.eof(At)) {
    std::vector<Message> &Chain = Notes.Exports[In.getCStrRef(At)];
    for (uint64_t Left = In.getULEB128(At); Left && At; --Left) {
      auto &[Where, Text] = Chain.emplace_back();
      Text = In.getCStrRef(At);
      Where.File = In.getCStrRef(At);
      Where.Line = In.getULEB128(At);
      Where.Column = In.getULEB128(At);
    }
  }
  if (Error Failure = At.takeError())
    return Failure;
  return Notes;
}
