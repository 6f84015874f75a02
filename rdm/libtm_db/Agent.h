// libtm_db implements tm_db.h on top of the operations of an RDM (rdm.h), and
// does the work that is the same for every STM.
//
// Loader.cpp opens a target: it loads the RDM and makes a tm_db_agent. Each
// other public function checks its arguments, and calls the RDM through `call`
// or `change` below, which turn a missing or failed operation into a status and
// a message (Errors.cpp). It also checks the answer, since the target's memory
// may be damaged.
//
// Most functions only pass a question on. Three files compute more.
// AccessSet.cpp merges an RDM's log into a read set or a write set,
// Coverage.cpp derives conflicts from those sets, and Views.cpp builds the
// logical and transactional views of memory.
//
// See docs/internals/tm_db.md.
#ifndef TM_DB_LIBTM_DB_AGENT_H
#define TM_DB_LIBTM_DB_AGENT_H

#include "tm_db/rdm.h"

#include <memory>
#include <vector>

namespace tm_db {

struct ModuleCloser {
  void operator()(void *Handle) const;
};
using Module = std::unique_ptr<void, ModuleCloser>;

} // namespace tm_db

// NOLINTNEXTLINE(readability-identifier-naming): the C API names it.
struct tm_db_agent {
  tm_db_process Process;
  tm_db::Module Module;
  const struct tm_db_rdm *Rdm = nullptr;
  /// The size of *Rdm in bytes. An RDM that was built with an older rdm.h has a
  /// shorter table.
  size_t RdmSize = 0;
};

namespace tm_db {

/// Sets what tm_db_error says, and returns Status.
[[gnu::format(printf, 2, 3)]] tm_db_status fail(tm_db_status Status,
                                                const char *Format, ...);

/// Fails because an argument of Function is null or out of range.
tm_db_status badArgument(const char *Function = __builtin_FUNCTION());

/// Reports an operation's failure, in the RDM's words if it left any. Subject
/// is what was asked for, such as "read sets".
tm_db_status failCall(tm_db_status Status, tm_db_call &Call,
                      const char *Subject);

/// Returns the RDM's function for an operation, or null if it has none.
template <typename Operation>
Operation operationOf(const tm_db_agent &Agent, Operation tm_db_rdm::*Member) {
  const Operation *Entry = &(Agent.Rdm->*Member);
  const size_t Offset = reinterpret_cast<const char *>(Entry) -
                        reinterpret_cast<const char *>(Agent.Rdm);
  return Offset < Agent.RdmSize ? *Entry : nullptr;
}

/// Calls an operation of the RDM. If the RDM lacks it, the status is
/// TM_DB_NOT_SUPPORTED. Subject is as for failCall.
template <typename Operation, typename... Arguments>
tm_db_status call(const tm_db_agent &Agent, Operation tm_db_rdm::*Member,
                  const char *Subject, Arguments... Args) {
  tm_db_call Call = {&Agent.Process, {}};
  const Operation Function = operationOf(Agent, Member);
  const tm_db_status Status =
      Function ? Function(&Call, Args...) : TM_DB_NOT_SUPPORTED;
  return Status == TM_DB_OK ? Status : failCall(Status, Call, Subject);
}

/// The same for an operation that changes the target. It refuses a target that
/// has no `write` callback, so that no RDM has to check for that.
template <typename Operation, typename... Arguments>
tm_db_status change(const tm_db_agent &Agent, Operation tm_db_rdm::*Member,
                    const char *Subject, Arguments... Args) {
  if (operationOf(Agent, Member) && !Agent.Process.write)
    return fail(TM_DB_READ_ONLY, "%s: the target cannot be changed", Subject);
  return call(Agent, Member, Subject, Args...);
}

/// Adapts a lambda to a C visitor. The visitor's context points to the lambda.
template <typename Callable, typename Item>
bool visitWith(void *Context, Item Value) {
  return (*static_cast<Callable *>(Context))(Value);
}

/// Whether the RDM merely has no answer, as opposed to having met trouble.
inline bool isUnanswered(tm_db_status Status) {
  return Status == TM_DB_NOT_SUPPORTED || Status == TM_DB_NOT_AVAILABLE_NOW;
}

/// Whether a range of Size bytes would run past the last address.
inline bool wrapsAround(tm_db_address Address, size_t Size) {
  return Size != 0 && Address + (Size - 1) < Address;
}

/// Makes sure that a string which the RDM filled in ends within its array.
template <size_t Size> void terminate(char (&Text)[Size]) {
  Text[Size - 1] = '\0';
}

inline void terminate(tm_db_place &Place) {
  terminate(Place.function);
  terminate(Place.file);
}

/// Whether the transaction is running, and has neither committed nor aborted.
inline bool isPending(const tm_db_transaction &Transaction) {
  return Transaction.running && (Transaction.state == TM_DB_ACTIVE ||
                                 Transaction.state == TM_DB_INVALID ||
                                 Transaction.state == TM_DB_UNDECIDED);
}

struct ThreadEntry {
  tm_db_thread Thread;
  tm_db_transaction Latest;
};

/// Lists the threads by rising number, each with its latest transaction.
tm_db_status listThreads(tm_db_agent &Agent, std::vector<ThreadEntry> &Threads);

} // namespace tm_db

#endif
