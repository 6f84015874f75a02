// Copies a core file, and finds addresses in it.
#include "rdm/commands/CoreCopy.h"

#include "rdm/reports/ProgramFile.h"

#include "llvm/Object/ELF.h"
#include "llvm/Support/FileSystem.h"

#include <unistd.h>

using namespace llvm;

namespace tmdb {

Expected<std::unique_ptr<CoreCopy>> CoreCopy::of(StringRef Path) {
  const auto Fail = [&](Error Cause) {
    return failure("cannot make a temporary copy of " + Path + ": " +
                   toString(std::move(Cause)));
  };
  auto Buffer = readRegularFile(Path, /*Copy=*/false);
  if (!Buffer)
    return Fail(Buffer.takeError());
  auto Core = object::ELF64LEFile::create((*Buffer)->getBuffer());
  if (!Core)
    return Fail(Core.takeError());
  auto Headers = Core->program_headers();
  if (!Headers)
    return Fail(Headers.takeError());

  std::unique_ptr<CoreCopy> Copy(new CoreCopy);
  for (const auto &Each : *Headers)
    if (Each.p_type == ELF::PT_LOAD)
      Copy->Segments.push_back(
          {{Each.p_vaddr, Each.p_vaddr + Each.p_filesz}, Each.p_offset});
  SmallString<128> Name;
  std::error_code Status =
      sys::fs::createTemporaryFile("tmdb", "core", Copy->File, Name);
  if (!Status)
    Status = sys::fs::remove(Name);
  if (!Status)
    Status = sys::fs::copy_file(Path, Copy->File);
  if (Status)
    return Fail(errorCodeToError(Status));
  return Copy;
}

CoreCopy::~CoreCopy() { close(File); }

std::string CoreCopy::path() const {
  return "/proc/self/fd/" + std::to_string(File);
}

bool CoreCopy::write(uint64_t Address, StringRef Bytes) {
  for (const auto &[Memory, Offset] : Segments) {
    if (Address - Memory.Begin >= Memory.size())
      continue;
    const StringRef Part = Bytes.take_front(Memory.End - Address);
    if (pwrite(File, Part.data(), Part.size(),
               off_t(Offset + Address - Memory.Begin)) != ssize_t(Part.size()))
      return false;
    Address += Part.size();
    Bytes = Bytes.drop_front(Part.size());
  }
  return Bytes.empty();
}

} // namespace tmdb
