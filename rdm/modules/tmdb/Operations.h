// tmdb's remote debugging module (RDM), which answers libtm_db's questions from
// the runtime's data in a stopped process or a core file. It runs in the
// debugger, serves all of tmdb's algorithms, and knows the runtime only through
// the contracts in rt/include/tmdb/ (see debug/Root.h).
//
// Module.cpp has the table of tm_db/rdm.h. For each call, it makes a new Target
// (Target.h), which checks the runtime's version and copies records out of the
// target. It then calls the function of the same name below. These functions
// return no status, since the Target remembers the first failure.
//
// A thread's tm_db_thread, called Key here, is the address of its descriptor.
// Any thread may have been stopped at any instruction, and memory may be
// damaged, so nothing that is read is trusted. The rules are in
// docs/internals/tm_db.md.
#ifndef TMDB_RDM_MODULES_TMDB_OPERATIONS_H
#define TMDB_RDM_MODULES_TMDB_OPERATIONS_H

#include "rdm/modules/tmdb/Target.h"

namespace tmdb::rdm {

// Transactions.cpp
void describe(Target &From, char *Text, size_t Size);
void threads(Target &From, tm_db_thread_visitor Visit, void *Context);
void threadOfLwp(Target &From, int64_t Lwp, tm_db_thread *Result);
void latest(Target &From, tm_db_thread Key, tm_db_transaction *Result);
void lastAbort(Target &From, tm_db_thread Key, tm_db_abort *Result);
/// Whether the thread's latest attempt has started. One that is Active may
/// still be waiting to start, and until then the descriptor has the mode and
/// the logs of the attempt before.
bool hasStarted(Target &From, const RemoteThread &T);
tm_db_id idOf(uint32_t Number, uint64_t Begun, uint32_t Retries);

// Places.cpp
void blocks(Target &From, tm_db_block_visitor Visit, void *Context);
void sitePlace(Target &From, tm_db_site Address, tm_db_place *Result);
void siteCallers(Target &From, tm_db_site Address, tm_db_address *Returns,
                 size_t Count);
tm_db_block outermostBlock(Target &From, const RemoteThread &T);

// Memory.cpp
void accesses(Target &From, tm_db_thread Key, int Kind,
              tm_db_access_visitor Visit, void *Context);
void coverage(Target &From, tm_db_thread Key, const tm_db_address *Words,
              size_t Count, uint8_t *Covered);
void differences(Target &From, tm_db_thread Viewer, tm_db_range Range,
                 tm_db_access_visitor Visit, void *Context);
void adoptEdit(Target &To, tm_db_thread Key, tm_db_range Edited);
void newMemory(Target &From, tm_db_thread Key, tm_db_address StackPointer,
               tm_db_range_visitor Visit, void *Context);

// Control.cpp
void setAttached(Target &To, bool Attached);
void addMonitor(Target &To, const tm_db_monitor *Wanted, unsigned *Handle);
void removeMonitor(Target &To, unsigned Handle);
void isMonitoring(Target &From, unsigned Handle, bool *Result);
void currentEvent(Target &From, tm_db_thread Key, tm_db_event *Result);
void requestAbort(Target &To, tm_db_thread Key);
/// Turns a tool of the runtime on or off. Turning it on also affects the
/// attempts that are running.
void switchTool(Target &To, uint32_t Number, bool IsOn);
/// Makes the rest of the thread's attempt call the runtime for each access, and
/// take the general path there, which tells tools of its events.
void leaveInlineBarriers(Target &To, const RemoteThread &T);

// History.cpp
void setWatched(Target &To, tm_db_range Range, bool Watched);
void history(Target &From, tm_db_history_summary *Summary,
             tm_db_history_visitor Visit, void *Context);

// Locks.cpp
void locks(Target &From, const tm_db_lock_query *Query);

} // namespace tmdb::rdm

#endif
