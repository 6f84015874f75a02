// Redirects the calls that all loaded code makes to a library function, by
// rewriting the addresses that the loader bound. Only tools use it, once they
// are on, so an ordinary run pays nothing and no program needs LD_PRELOAD.
#ifndef TMDB_RT_SUPPORT_INTERPOSE_H
#define TMDB_RT_SUPPORT_INTERPOSE_H

#include <initializer_list>
#include <span>

namespace tmdb {

struct Interposer {
  /// Must last as long as the process.
  const char *Name;
  void *Hook;
  /// Receives what the hook should call: the function, or an earlier hook.
  void **Next;
};

/// Lasts until the process ends, and covers libraries loaded later from their
/// first dlsym. A function that the process lacks is skipped. The runtime's own
/// calls are redirected too. Returns false in a statically linked program.
///
/// Calls within the file that defines the function may escape, as when the
/// executable contains a sanitizer's runtime. So do the loader's own calls, and
/// those through an address that was copied earlier or came from dlsym.
bool interpose(std::span<const Interposer> Hooks);
inline bool interpose(std::initializer_list<Interposer> Hooks) {
  return interpose(std::span(Hooks));
}

/// Covers the files that were loaded since the last call.
void refreshInterposers();

/// From now on the loader itself hands out the hooks that there are so far: to
/// dlsym, and to a library that it loads, before its constructors run.
void exportInterposers();

/// The function that Hook stands for, or null if it is not a hook.
void *originalOf(const void *Hook);

/// How many hooks stand in front of the function.
unsigned countHooks(const char *Name);

/// The newest hook for a function, or the function if it has none.
void *hookFor(void *Function);

template <auto Hook> inline constinit void *NextAfter = nullptr;

template <auto Hook> Interposer hook(const char *Name) {
  return {Name, reinterpret_cast<void *>(Hook), &NextAfter<Hook>};
}

/// Calls what Hook stands in front of.
template <auto Hook, typename... Arguments> auto callNext(Arguments... Given) {
  return reinterpret_cast<decltype(Hook)>(NextAfter<Hook>)(Given...);
}

} // namespace tmdb

#endif
