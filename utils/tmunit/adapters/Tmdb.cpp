// The adapter `tmdb`, which calls the runtime as compiled code would.
//
// Each source file in this folder becomes a shared library in lib/tmunit/,
// which
// `--stm NAME` loads. It fills in the table of functions that tmunit/stm.h
// describes. The others are Libitm.c, for GCC's STM, and None.c.
#include "tmdb/tmdb.h"
#include "tmdb/abi/EntryPoints.h"
#include "tmunit/stm.h"

using namespace tmdb;

namespace {
struct Call {
  TmunitCallback Body, RolledBack;
  void *Argument;
};
} // namespace

// A block that may cancel has no plain version, so it keeps its barriers even
// in a process that has only one thread.
static constexpr abi::Block TheBlock = {.Id = 1,
                                        .Flags = abi::BlockMayCancel,
                                        .Line = 0,
                                        .Function = {},
                                        .File = {},
                                        .Name = {},
                                        .Column = 0};
static constexpr abi::Site NoPlace = {};

static void attempt(void *Context) {
  const Call &Given = *static_cast<Call *>(Context);
  if (Given.RolledBack)
    tmdb_on_undo(Given.RolledBack, Given.Argument);
  Given.Body(Given.Argument);
  __tmdb_commit();
}

// TMUNIT_READ_ONLY is ignored, because the runtime treats every transaction as
// read-only until it writes.
static bool run(TmunitCallback Body, TmunitCallback RolledBack, void *Argument,
                unsigned /*Flags*/) {
  Call Given = {Body, RolledBack, Argument};
  return __tmdb_run(&TheBlock, &Given, attempt, nullptr);
}

// Asking for its number makes the runtime register the thread.
static void startThread() { tmdb_thread_number(); }

static TmunitWord readWord(const TmunitWord *Address) {
  return __tmdb_read(Address, sizeof *Address, &NoPlace);
}

static void writeWord(TmunitWord *Address, TmunitWord Value) {
  __tmdb_write(Address, Value, sizeof Value, &NoPlace);
}

static void cancel() { __tmdb_cancel(/*Outer=*/false, &NoPlace); }

const TmunitStm tmunit_stm = {.Version = TMUNIT_STM_VERSION,
                              .Start = nullptr,
                              .StartThread = startThread,
                              .Run = run,
                              .Read = readWord,
                              .Write = writeWord,
                              .Abort = cancel};
