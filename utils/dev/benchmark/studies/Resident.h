// How much memory the process has used.

#ifndef TMDB_UTILS_DEV_BENCHMARK_STUDIES_RESIDENT_H
#define TMDB_UTILS_DEV_BENCHMARK_STUDIES_RESIDENT_H

#include <fstream>
#include <string>

namespace bench {

inline double statusKibibytes(const char *Field) {
  std::ifstream Status("/proc/self/status");
  for (std::string Word; Status >> Word && Word != Field;) {
  }
  double Kibibytes = 0;
  Status >> Kibibytes;
  return Kibibytes;
}

/// Not from getrusage, whose peak includes the process that started this one.
inline double peakMebibytes() { return statusKibibytes("VmHWM:") / 1024; }

} // namespace bench

#endif // TMDB_UTILS_DEV_BENCHMARK_STUDIES_RESIDENT_H
