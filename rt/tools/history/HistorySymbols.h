// The program's variables, from the symbol tables in its files.
#ifndef TMDB_RT_TOOLS_HISTORY_HISTORYSYMBOLS_H
#define TMDB_RT_TOOLS_HISTORY_HISTORYSYMBOLS_H

#include "support/FunctionRef.h"

#include <stdint.h>
#include <string_view>

namespace tmdb::history {

struct Global {
  /// As the source qualifies it, as in `bank::Total` or `main::Count`.
  std::string_view name() const { return {Name, Length}; }

  uint64_t Address = 0, Size = 0;
  bool IsThreadLocal = false;
  uint8_t Length = 0;
  char Name[UINT8_MAX] = {};
};

/// In the executable, and then in each library that is loaded.
void forEachGlobal(FunctionRef<void(const Global &)> Visit);

/// Of size 0 if there is none. Takes no lock, so a signal handler may call it.
Global globalAt(uint64_t Address);

} // namespace tmdb::history

#endif
