// The calling thread's last failure, as one line.

#include "Agent.h"

#include <cstdarg>
#include <cstdio>

using namespace tm_db;

static thread_local char LastError[512];

const char *tm_db_error() { return LastError; }

tm_db_status tm_db::fail(tm_db_status Status, const char *Format, ...) {
  va_list Arguments;
  va_start(Arguments, Format);
  vsnprintf(LastError, sizeof(LastError), Format, Arguments);
  va_end(Arguments);
  // The text may quote the target's memory, which could hold control characters
  // for the user's terminal.
  for (char *Next = LastError; *Next; ++Next)
    if (*Next < ' ' || *Next > '~')
      *Next = '?';
  return Status;
}

tm_db_status tm_db::badArgument(const char *Function) {
  return fail(TM_DB_BAD_ARGUMENT, "%s: an argument is null or out of range",
              Function);
}

static const char *meaningOf(tm_db_status Status) {
  switch (Status) {
  case TM_DB_NOT_SUPPORTED:
    return "not supported by this STM";
  case TM_DB_NOT_AVAILABLE_NOW:
    return "not available now";
  case TM_DB_NO_STM:
    return "the STM is not loaded";
  case TM_DB_NO_RDM:
    return "the debugging module is incomplete";
  case TM_DB_WRONG_VERSION:
    return "the STM is of another version";
  case TM_DB_DAMAGED:
    return "the STM's data is damaged";
  case TM_DB_BAD_ADDRESS:
    return "the memory cannot be read";
  case TM_DB_READ_ONLY:
    return "the target cannot be changed";
  case TM_DB_NOT_FOUND:
    return "not found";
  case TM_DB_BAD_ARGUMENT:
    return "an argument is out of range";
  case TM_DB_TOO_MANY:
    return "there are too many";
  case TM_DB_OK:
    break;
  }
  return nullptr;
}

tm_db_status tm_db::failCall(tm_db_status Status, tm_db_call &Call,
                             const char *Subject) {
  const char *Meaning = meaningOf(Status);
  if (!Meaning)
    return fail(TM_DB_WRONG_VERSION,
                "%s: the debugging module gave the unknown status %u", Subject,
                static_cast<unsigned>(Status));
  terminate(Call.error);
  if (Call.error[0])
    return fail(Status, "%s", Call.error);
  return fail(Status, "%s: %s", Subject, Meaning);
}
