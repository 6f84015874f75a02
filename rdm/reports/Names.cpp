// Passes each question about an address to the file that holds it.

#include "rdm/reports/Names.h"

#include "rdm/reports/ProgramFile.h"

#include "llvm/Demangle/Demangle.h"

using namespace llvm;

namespace tmdb {

std::string functionName(StringRef Symbol) {
  StringRef Plain = Symbol.split(".block").first;
  std::string Mangled =
      Plain.consume_front("_ZGTt") ? "_Z" + Plain.str() : Plain.str();
  ItaniumPartialDemangler Demangler;
  if (!StringRef(Mangled).starts_with("_Z") ||
      Demangler.partialDemangle(Mangled.c_str()))
    return Mangled;
  if (!Demangler.isFunction())
    return demangle(Mangled);
  const std::unique_ptr<char, decltype(&free)> Name(
      Demangler.getFunctionName(nullptr, nullptr), free);
  return Name.get();
}

Names::Names(std::vector<LoadedFile> Loaded) {
  for (LoadedFile &Each : Loaded)
    if (auto File =
            expectedToOptional(ProgramFile::open(std::move(Each.Path)))) {
      (*File)->setBias(Each.Bias);
      Files.push_back(std::move(*File));
    }
}

Names::~Names() = default;

void Names::dropRebuiltFiles(const MemoryReader &Read) {
  if (!std::exchange(CheckedFiles, true))
    erase_if(Files, [&](const auto &File) { return File->differsFrom(Read); });
}

ProgramFile *Names::fileAt(uint64_t Address) {
  for (const auto &File : Files)
    if (File->contains(Address))
      return File.get();
  return nullptr;
}

std::string Names::pathOf(uint64_t Address) {
  const ProgramFile *File = fileAt(Address);
  return File ? File->loaded().Path : "";
}

std::optional<Global> Names::globalAt(uint64_t Address) {
  for (const Global &Each : Locals)
    if (Address - Each.Bytes.Begin < Each.Bytes.size())
      return Each;
  ProgramFile *File = fileAt(Address);
  return File ? File->globalAt(Address) : std::nullopt;
}

std::vector<const Global *> Names::roots() {
  std::vector<const Global *> Roots;
  for (const auto &File : Files)
    if (!File->isSystemLibrary())
      for (const Global &Each : File->globals())
        if (Each.Type->HasPointers)
          Roots.push_back(&Each);
  for (const Global &Each : Locals)
    if (Each.Type->HasPointers)
      Roots.push_back(&Each);
  return Roots;
}

std::vector<SourcePlace> Names::placesOf(uint64_t Code) {
  ProgramFile *File = fileAt(Code);
  return File ? File->placesOf(Code) : std::vector<SourcePlace>(1);
}

std::vector<ActiveCall> Names::callsAt(const FrameState &State) {
  ProgramFile *File = fileAt(State.Code);
  return File ? File->callsAt(State) : std::vector<ActiveCall>();
}

BlockCensus Names::countBlocks() {
  BlockCensus Total;
  for (const auto &File : Files) {
    const BlockCensus Own = File->countBlocks();
    Total.Records += Own.Records;
    Total.HasUnrecorded |= Own.HasUnrecorded;
  }
  return Total;
}

} // namespace tmdb
