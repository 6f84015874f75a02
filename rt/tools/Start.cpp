// Starts the tools of Tools.def. The core calls startTools once, after it has
// read the options and before any block runs.
#include "core/Startup.h"
// Including this header defines the lock-order checker's options. A static link
// may leave the checker out, but must still accept those options.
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
