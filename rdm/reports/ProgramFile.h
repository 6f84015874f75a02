// One executable or shared library of the target.
#ifndef TMDB_RDM_REPORTS_PROGRAMFILE_H
#define TMDB_RDM_REPORTS_PROGRAMFILE_H

#include "rdm/reports/Names.h"

#include "llvm/Support/Error.h"
#include "llvm/Support/MemoryBuffer.h"

namespace tmdb {

/// Refuses pipes and devices, which could block. Without Copy the file is
/// mapped, which is quicker but faults if the file shrinks meanwhile.
llvm::Expected<std::unique_ptr<llvm::MemoryBuffer>>
readRegularFile(llvm::StringRef Path, bool Copy);

/// Reads only the headers until more is asked for. Addresses are the target's.
class ProgramFile {
public:
  static llvm::Expected<std::unique_ptr<ProgramFile>> open(std::string Path);
  ~ProgramFile();

  /// Call one of these before anything else, to say where the file is loaded.
  void setBias(uint64_t Value) { Bias = Value; }
  void setStart(uint64_t Address) { Bias = Address - Layout.Extent.Begin; }

  LoadedFile loaded() const { return {Path, Bias}; }
  bool contains(uint64_t Address) const {
    return Address - Bias - Layout.Extent.Begin < Layout.Extent.size();
  }
  bool isSystemLibrary() const;
  /// Whether the target has loaded another build of this file. It is false if
  /// the target's memory there cannot be read.
  bool differsFrom(const MemoryReader &Read) const;

  std::optional<uint64_t> addressOf(llvm::StringRef SymbolName);
  /// The globals that the file's DWARF describes.
  llvm::ArrayRef<Global> globals();
  std::optional<Global> globalAt(uint64_t Address);
  std::vector<SourcePlace> placesOf(uint64_t Code);
  std::vector<ActiveCall> callsAt(const FrameState &State);
  BlockCensus countBlocks();

  struct Headers {
    /// The addresses that the file occupies, before the bias is added. Begin is
    /// where its first byte would be.
    ByteRange Extent = {UINT64_MAX, 0};
    /// The bytes that tell one build from another, and their address. They are
    /// the build ID or, without one, the program headers.
    std::string Identity;
    uint64_t IdentityAddress = 0;
  };

private:
  struct Contents;

  ProgramFile(std::string Path, Headers Layout);
  Contents &contents();

  std::string Path;
  Headers Layout;
  uint64_t Bias = 0;
  std::unique_ptr<Contents> Loaded;
};

} // namespace tmdb

#endif
