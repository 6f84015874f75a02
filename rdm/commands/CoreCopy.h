// A private copy of a core file, whose memory can be changed.
#ifndef TMDB_RDM_COMMANDS_CORECOPY_H
#define TMDB_RDM_COMMANDS_CORECOPY_H

#include "rdm/commands/Host.h"

namespace tmdb {

/// The copy is unlinked as soon as it is made, so it disappears when the
/// debugger exits.
class CoreCopy {
public:
  static Expected<std::unique_ptr<CoreCopy>> of(StringRef Path);
  CoreCopy(const CoreCopy &) = delete;
  ~CoreCopy();

  /// A path that opens the copy, though only in this process.
  std::string path() const;
  bool write(uint64_t Address, StringRef Bytes);

private:
  struct Segment {
    ByteRange Memory;
    uint64_t Offset;
  };

  CoreCopy() = default;

  int File = -1;
  std::vector<Segment> Segments;
};

} // namespace tmdb

#endif
