// A profile as JSON: the file, and the report for scripts.
#ifndef TMDB_UTILS_TMDB_PROFILE_FORMAT_H
#define TMDB_UTILS_TMDB_PROFILE_FORMAT_H

#include "utils/tmdb/profile/Findings.h"

#include "llvm/Support/Error.h"

namespace llvm::json {
class Value;
} // namespace llvm::json

namespace tmdb::profile {

void writeProfile(llvm::raw_ostream &Out, const Profile &Run);
/// Checks the type of every field, and that every index of a block is in range.
llvm::Expected<Profile> readProfile(llvm::StringRef Text);

/// The profile, with its findings.
llvm::json::Value reportAsJson(const Profile &Run);
void writeJsonReport(llvm::raw_ostream &Out, const Profile &Run);

/// Whether the text is a snapshot of the locks, as Profile::Locks must be.
bool isLockSnapshot(llvm::StringRef Text);
/// The places where the locks of the snapshot's edges were taken.
std::vector<Place> placesOfLocks(const Profile &Run);

} // namespace tmdb::profile

#endif
