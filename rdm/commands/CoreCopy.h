// A private copy of a core file, whose memory can be changed.
#ifndef TMDB_RDM_COMMANDS_CORECOPY_H
#define TMDB_RDM_COMMANDS_CORECOPY_H

#include "rdm/commands/Host.h"

namespace tmdb {

/// It has no name in any folder, so it goes when the debugger does.
class CoreCopy {
public:
  static Expected<std::unique_ptr<CoreCopy>> of(StringRef Path);
  CoreCopy(const CoreCopy &) = delete;
  ~CoreCopy();

  /// For this process only.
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
