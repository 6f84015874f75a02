// Gives locks their names. All these functions need a GraphGuard.
#ifndef TMDB_LOCKORDER_NAMES_H
#define TMDB_LOCKORDER_NAMES_H

#include "lockorder/State.h"

#include <span>
#include <string_view>

namespace tmdb::lockorder {

/// Registers a module's table of the locks in its variables of static storage.
void addVariables(LockModule &Module);
void removeVariables(LockModule &Module);

/// Does nothing unless the lock lies in a variable of static storage.
void nameAfterVariable(Lock &L);

/// Indexes replace the placeholders in Pattern.
void setName(Lock &L, std::string_view Pattern,
             std::span<const int64_t> Indexes = {});
void clearName(Lock &L);

} // namespace tmdb::lockorder

#endif
