// Looks for a separate debug file in the same places as gdb and lldb do.

#include "rdm/reports/DebugFile.h"

#include "rdm/reports/ProgramFile.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Object/BuildID.h"
#include "llvm/Support/CRC.h"
#include "llvm/Support/Endian.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/Path.h"

using namespace llvm;
using namespace llvm::object;

namespace tmdb {

static OwningBinary<ObjectFile>
openIf(const Twine &Path, function_ref<bool(const ObjectFile &)> Matches) {
  auto Buffer = expectedToOptional(readRegularFile(Path.str(), /*Copy=*/true));
  if (!Buffer || !(*Buffer)->getBuffer().starts_with("\177ELF\2\1"))
    return {};
  auto Object = expectedToOptional(ObjectFile::createELFObjectFile(**Buffer));
  if (!Object || !Matches(**Object))
    return {};
  return {std::move(*Object), std::move(*Buffer)};
}

/// The section .gnu_debuglink, which has the debug file's name, padded with
/// zeros, and then its checksum.
static StringRef debugLinkOf(const ObjectFile &Program) {
  for (const SectionRef Section : Program.sections())
    if (expectedToOptional(Section.getName()) == StringRef(".gnu_debuglink"))
      return expectedToOptional(Section.getContents()).value_or("");
  return "";
}

OwningBinary<ObjectFile> findDebugFile(const ObjectFile &Program,
                                       StringRef Path) {
  const char *Chosen = getenv("TMDB_DEBUG_FILE_DIRECTORY");
  const std::string Root = Chosen ? Chosen : "/usr/lib/debug";
  if (const BuildIDRef Id = getBuildID(&Program); !Id.empty()) {
    const std::string Digits = toHex(Id, /*LowerCase=*/true);
    auto Found =
        openIf(Root + "/.build-id/" + Digits.substr(0, 2) + "/" +
                   Digits.substr(2) + ".debug",
               [&](const ObjectFile &File) { return getBuildID(&File) == Id; });
    if (Found.getBinary())
      return Found;
  }
  const StringRef Link = debugLinkOf(Program);
  if (Link.size() <= sizeof(uint32_t))
    return {};
  const uint32_t Checksum =
      support::endian::read32le(Link.end() - sizeof(uint32_t));
  SmallString<128> Real;
  const std::string Own =
      sys::path::parent_path(sys::fs::real_path(Path, Real) ? Path : Real.str())
          .str();
  for (const std::string &Folder : {Own, Own + "/.debug", Root + Own}) {
    auto Found = openIf(
        Folder + "/" + Link.split('\0').first, [&](const ObjectFile &File) {
          return crc32(arrayRefFromStringRef(File.getData())) == Checksum;
        });
    if (Found.getBinary())
      return Found;
  }
  return {};
}

} // namespace tmdb
