// The recorder and the scheduler exist only for x86-64. On other processors
// this file takes their place, and gives a clear error if a command asks for
// one.
#ifdef TMDB_WITHOUT_CONTROLLERS

#include "platform/Processor.h"
#include "support/Options.h"
#include "support/Report.h"

namespace tmdb {

static void refuseIfAsked(const char *Area, const char *Commands) {
  if (*Area)
    usageError("%s work only on x86-64, and this program is for %s", Commands,
               ProcessorName);
}

namespace record {
TMDB_TOOL_OPTION(const char *, AreaPath, "recording_area", "",
                 "Not for this processor.");
void startTool() { refuseIfAsked(AreaPath, "`tmdb record` and `tmdb replay`"); }
} // namespace record

namespace schedule {
TMDB_TOOL_OPTION(const char *, AreaPath, "schedule_area", "",
                 "Not for this processor.");
void startTool() {
  refuseIfAsked(AreaPath,
                "`tmdb explore`, `tmdb interleave` and `tmdb replay`");
}
} // namespace schedule

} // namespace tmdb

#endif
