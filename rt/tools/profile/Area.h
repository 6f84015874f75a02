// Creates the area, which is the mapped file that this process counts into, and
// appends records to it. tmdb/areas/ProfileArea.h has its layout.
#ifndef TMDB_RT_TOOLS_PROFILE_AREA_H
#define TMDB_RT_TOOLS_PROFILE_AREA_H

#include "support/Mutex.h"
#include "tmdb/areas/ProfileArea.h"

#include <string_view>

namespace tmdb::profile {

namespace area = abi::profile;
using area::Ref;
using area::Ticks;

inline Ticks now() { return cycleCount(); }
/// The time from Earlier to Later, or 0 if that would be negative. It can be,
/// because the counters of two processors may differ a little.
inline Ticks since(Ticks Earlier, Ticks Later) {
  return Later > Earlier ? Later - Earlier : 0;
}

/// Guards what the threads share: the end of the area, the catalog, and the
/// records of conflicts. Hold it to call the functions that append.
inline constinit Mutex AreaMutex;

inline constinit char *AreaBegin = nullptr;

template <typename Record> Record &at(Ref Offset) {
  return *reinterpret_cast<Record *>(AreaBegin + Offset);
}
inline area::Header &header() { return at<area::Header>(0); }

/// Creates the area, unless it exists. If no file can be made, it prints a
/// warning and uses private memory, so that the rest of the tool works as
/// usual.
void openArea();
/// Makes a forked child stop using its parent's area. The child's next openArea
/// creates a new one.
void abandonArea();

/// Appends a record of Size bytes, whose first StartSize bytes are copied from
/// Start and whose rest is zero. Returns its offset, or 0 if there is no room.
Ref append(const area::Record &Start, size_t StartSize, size_t Size);

template <typename Record> Ref append(area::Kind Is, Record New) {
  New.Is = Is;
  return append(New, sizeof(New), sizeof(New));
}
template <typename Record> Ref appendZeroed(area::Kind Is) {
  return append({Is, 0}, sizeof(area::Record), sizeof(Record));
}

/// Appends a C string. Returns 0 if it is empty, or if there is no room.
Ref appendText(std::string_view Text);

} // namespace tmdb::profile

#endif
