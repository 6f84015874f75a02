// Starts the tools.
#include "core/Startup.h"
// A static link may leave the checker out, but must still accept its options.
#include "lockorder/Options.h"

#define TMDB_TOOL(Name)                                                        \
  namespace tmdb::Name {                                                       \
  void startTool();                                                            \
  }
#include "tools/Tools.def"

void tmdb::startTools() {
#define TMDB_TOOL(Name) Name::startTool();
#include "tools/Tools.def"
}
