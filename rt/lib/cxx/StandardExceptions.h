// The counted message of a class that derives from those of <stdexcept>.
#ifndef TMDB_RT_LIB_CXX_STANDARDEXCEPTIONS_H
#define TMDB_RT_LIB_CXX_STANDARDEXCEPTIONS_H

#include <stddef.h>

namespace tmdb {

/// Makes a rollback drop a reference that a constructor has taken, with the
/// destructor of its class. NewBytes is about how much it allocated.
void adoptMessage(char *Message, void (*Destroy)(void *), size_t NewBytes);

} // namespace tmdb

#endif
