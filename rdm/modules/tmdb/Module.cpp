// The table of operations that the module exports. See Operations.h.
#include "rdm/modules/tmdb/Operations.h"

using namespace tmdb::rdm;

/// Runs an operation on a new Target, and returns the first failure, if any.
template <auto Operation, typename... Arguments>
static tm_db_status perform(tm_db_call *Call, Arguments... Rest) {
  Target Checked(*Call);
  if (Checked.ok())
    Operation(Checked, Rest...);
  return Checked.status();
}

const struct tm_db_rdm tm_db_rdm = {
    .version = TM_DB_RDM_VERSION,
    .describe = perform<describe>,
    .threads = perform<threads>,
    .latest = perform<latest>,
    .last_abort = perform<lastAbort>,
    .blocks = perform<blocks>,
    .site_place = perform<sitePlace>,
    .accesses = perform<accesses>,
    .coverage = perform<coverage>,
    .make_logical = nullptr,
    .set_attached = perform<setAttached>,
    .add_monitor = perform<addMonitor>,
    .remove_monitor = perform<removeMonitor>,
    .is_monitoring = perform<isMonitoring>,
    .current_event = perform<currentEvent>,
    .request_abort = perform<requestAbort>,
    .locks = perform<locks>,
    .set_watched = perform<setWatched>,
    .history = perform<history>,
    .differences = perform<differences>,
    .new_memory = perform<newMemory>,
    .thread_of_lwp = perform<threadOfLwp>,
    .site_callers = perform<siteCallers>,
    .adopt_edit = perform<adoptEdit>,
};
