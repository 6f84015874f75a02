// Announces the runtime to debuggers, and publishes where its fields are.
#include "tm_db/rdm.h"
#include "tools/debugger/Debugger.h"

using namespace tmdb;
using debugger::DebuggedThread;

// Root.h repeats these values for debuggers, which cannot include the core.
static_assert(LeastIdleSnapshot == Idle &&
              LastUnabortedVerdict == Verdict::Decided &&
              Path{GeneralPath} == Path::General);

/// The name, offset and size of each record and field in Fields.def.
static constexpr auto Fields = [] {
  struct {
    PublishedField Each[96] = {};
    uint32_t Count = 0;
  } All;
#define TMDB_RECORD(Name, ...)                                                 \
  {                                                                            \
    using Record = Name;                                                       \
    All.Each[All.Count++] = {#Name, 0, sizeof(Record)};                        \
    __VA_ARGS__                                                                \
  }
#define TMDB_FIELD(Type, Name, Member)                                         \
  static_assert(sizeof(Type) == sizeof(decltype(Record::Member)));             \
  All.Each[All.Count++] = {#Name, offsetof(Record, Member), sizeof(Type)};
#include "tmdb/debug/Fields.def"
  return All;
}();

constinit DebugRoot __tmdb_debug = [] {
  DebugRoot Root = {};
  Root.Version = DebugVersion;
  Root.FieldCount = Fields.Count;
  Root.Fields = Fields.Each;
  Root.LiveThreads = &LiveThreads;
  Root.Modules = &Modules;
  Root.SerialOwner = Serial.ownerField();
  Root.Orecs = SharedRecords.Table;
  Root.ReleaseResource = releaseResource;
  Root.Variant = AlgorithmName;
  return Root;
}();

#ifndef TMDB_WITHOUT_STATE
[[gnu::used,
  gnu::retain]] const struct tm_db_announcement tm_db_announcement = {
    TM_DB_RDM_VERSION, "tmdb"};
#endif

[[gnu::noinline]] void tm_db_event_hook() {
  // The debugger reads and writes memory while the thread is stopped here, so
  // the compiler must neither drop the call nor move accesses across it.
  compilerFence();
}
