// Finds the program's global variables in the symbol tables of its files.
#ifndef TMDB_RT_TOOLS_HISTORY_SYMBOLS_H
#define TMDB_RT_TOOLS_HISTORY_SYMBOLS_H

#include "support/FunctionRef.h"

#include <stdint.h>
#include <string_view>

namespace tmdb::history {

/// A variable with static storage.
struct Global {
  /// The qualified name, as in `bank::Total`, or `main::Count` for a static
  /// variable of a function.
  std::string_view name() const { return {Name, Length}; }

  uint64_t Address = 0, Size = 0;
  bool IsThreadLocal = false;
  uint8_t Length = 0;
  char Name[UINT8_MAX] = {};
};

/// Visits the variables of the executable, and then those of each loaded
/// library.
void forEachGlobal(FunctionRef<void(const Global &)> Visit);

/// The variable that contains the address, or one of size 0 if there is none.
/// This takes no lock, so a signal handler may call it.
Global globalAt(uint64_t Address);

} // namespace tmdb::history

#endif
