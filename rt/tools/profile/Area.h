// The mapped file that holds the profile.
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
/// Never negative, though processors' counters may differ a little.
inline Ticks since(Ticks Earlier, Ticks Later) {
  return Later > Earlier ? Later - Earlier : 0;
}

/// Guards all that threads share: what follows, and the catalog.
inline constinit Mutex AreaMutex;

inline constinit char *AreaBegin = nullptr;

template <typename Record> Record &at(Ref Offset) {
  return *reinterpret_cast<Record *>(AreaBegin + Offset);
}
inline area::Header &header() { return at<area::Header>(0); }

/// Unless it is open. If no file can be made, says so and uses plain memory.
void openArea();
/// In the child of a fork, which gets an area of its own when it needs one.
void abandonArea();

/// Copies a record, and zeroes the rest of Size. Returns 0 if there is no room.
Ref append(const area::Record &Start, size_t StartSize, size_t Size);

template <typename Record> Ref append(area::Kind Is, Record New) {
  New.Is = Is;
  return append(New, sizeof(New), sizeof(New));
}
template <typename Record> Ref appendZeroed(area::Kind Is) {
  return append({Is, 0}, sizeof(area::Record), sizeof(Record));
}

/// 0 for the empty string.
Ref appendText(std::string_view Text);

} // namespace tmdb::profile

#endif
