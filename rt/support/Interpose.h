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

/// Installs the hooks, which stay until the process ends. A library that is
/// loaded later gets them at the next call of dlsym or refreshInterposers. A
/// function that the process lacks is skipped. The runtime's own calls are
/// redirected too. Returns false in a statically linked program.
///
/// Some calls escape the hooks. Calls within the file that defines the function
/// may do so, as when the executable contains a sanitizer's runtime. So do the
/// loader's own calls, and those through an address that was copied earlier or
/// came from dlsym.
bool interpose(std::span<const Interposer> Hooks);
inline bool interpose(std::initializer_list<Interposer> Hooks) {
  return interpose(std::span(Hooks));
}

/// Installs the hooks in the files that were loaded since the last call.
void refreshInterposers();

/// Writes the present hooks into the symbol tables. From then on the loader
/// itself hands them out: to dlsym, and to a library that it loads, before that
/// library's constructors run.
void exportInterposers();

/// The function that Hook stands for, or null if it is not a hook.
void *originalOf(const void *Hook);

/// How many hooks the function has. Only tests use this.
unsigned countHooks(const char *Name);

/// The newest hook for a function, or the function if it has none.
void *hookFor(void *Function);

template <auto Hook> inline constinit void *NextAfter = nullptr;

template <auto Hook> Interposer hook(const char *Name) {
  return {Name, reinterpret_cast<void *>(Hook), &NextAfter<Hook>};
}

/// Calls the next hook of the same function, or else the function itself.
template <auto Hook, typename... Arguments> auto callNext(Arguments... Given) {
  return reinterpret_cast<decltype(Hook)>(NextAfter<Hook>)(Given...);
}

} // namespace tmdb

#endif
