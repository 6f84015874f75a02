// Hooks free and operator delete, since freeing memory counts as a write to all
// of it.
#include "support/Interpose.h"
#include "support/LoadedFile.h"
#include "tools/schedule/Evidence.h"
#include "tools/schedule/Scheduler.h"
#include "tools/schedule/StepLog.h"

#include <malloc.h>

namespace tmdb::schedule {

static void beforeRelease(void *Block) {
  if (Block && isScheduled()) {
    const ScheduledThread &Own = *Self;
    const SchedulerScope Inside;
    const size_t Size = malloc_usable_size(Block);
    noteReleased(Own, addressOf(Block), Size);
    logTouch(addressOf(Block), Size, area::Use::Frees);
    noteEvent(Own, area::EventKind::Frees, addressOf(Block), Size);
  }
}

/// Stands in for each form of operator delete. All of them have at most three
/// arguments, in integer registers.
template <int Form>
static void release(void *Block, size_t Second, size_t Third) {
  beforeRelease(Block);
  callNext<release<Form>>(Block, Second, Third);
}

void hookReleases(Tool Scheduler) {
  // Hook a function only if its own allocator provides malloc_usable_size,
  // since another allocator cannot tell the block's size. A C++ library's
  // operator delete calls free, but a sanitizer's does not, and so needs a hook
  // too.
  if (areDefinedTogether("free", "malloc_usable_size")) {
    Scheduler.on(hooks::BeforeFree, beforeRelease);
    hooks::interceptFree();
  }
  for (const Interposer &Each :
       {hook<release<1>>("_ZdlPv"), hook<release<2>>("_ZdlPvm"),
        hook<release<3>>("_ZdaPv"), hook<release<4>>("_ZdaPvm")})
    if (areDefinedTogether(Each.Name, "malloc_usable_size"))
      interpose({Each});
}

} // namespace tmdb::schedule
