// A made-up process with a made-up STM, as a fixture.
#ifndef TMDB_TEST_UNIT_RDM_FAKETARGET_H
#define TMDB_TEST_UNIT_RDM_FAKETARGET_H

#include "FakeRdm.h"

#include <cstdlib>
#include <cstring>
#include <gtest/gtest.h>
#include <map>
#include <string>
#include <vector>

class FakeTarget : public testing::Test {
public:
  static constexpr tm_db_address AnnouncementAddress = 0x100, Base = 0x1000;
  static constexpr uint8_t Read = TM_DB_READ, Write = TM_DB_WRITE,
                           Both = Read | Write;

  struct Thread {
    tm_db_transaction Latest = {};
    /// By kind.
    std::vector<tm_db_access> Sets[3];
    tm_db_status SetStatus[3] = {};
    std::map<tm_db_address, uint8_t> Covered;
  };

  struct tm_db_announcement Announcement = {TM_DB_RDM_VERSION, "fake"};
  /// At Base. Where Logical has an entry, that is the logical value.
  std::string Memory = "abcdefghijklmnop";
  std::map<tm_db_address, char> Logical;
  /// By key, which is also the thread's number.
  std::map<tm_db_thread, Thread> Threads;
  size_t CoverageQueries = 0;
  tm_db_process Process = {this, lookup, read, nullptr};
  tm_db_agent *Agent = nullptr;

  void SetUp() override {
    setenv("TM_DB_RDM_PATH", FAKE_RDM_FOLDER, 1);
    FakeRdm = {};
    FakeRdm.version = TM_DB_RDM_VERSION;
    FakeRdm.describe = [](tm_db_call *, char *, size_t) { return TM_DB_OK; };
    FakeRdm.threads = threads;
    FakeRdm.latest = latest;
    FakeRdm.accesses = accesses;
    FakeRdm.coverage = coverage;
    FakeRdm.make_logical = makeLogical;
    ASSERT_EQ(open(), TM_DB_OK) << tm_db_error();
  }
  void TearDown() override { tm_db_close(Agent); }

  tm_db_status open() {
    tm_db_close(Agent);
    return tm_db_open(&Process, &Agent);
  }

  /// Adds an active transaction, unless the thread has one.
  Thread &thread(uint32_t Number) {
    Thread &Found = Threads[Number];
    if (!Found.Latest.id.thread) {
      Found.Latest.id.thread = Number;
      Found.Latest.state = TM_DB_ACTIVE;
      Found.Latest.running = true;
    }
    return Found;
  }

  /// In Bytes, '.' is a byte that is left out, and '?' one of unknown value.
  void access(uint32_t Number, uint8_t Kind, tm_db_address Word,
              const std::string &Bytes, tm_db_site Site = 0) {
    tm_db_access Access = {Word, 0, 0, {}, Site};
    for (size_t I = 0; I < Bytes.size(); ++I) {
      Access.mask |= (Bytes[I] != '.') << I;
      Access.known |= (Bytes[I] != '.' && Bytes[I] != '?') << I;
      Access.value[I] = Bytes[I];
    }
    thread(Number).Sets[Kind].push_back(Access);
    thread(Number).Covered[Word] |= Kind;
  }

  static std::string error() { return tm_db_error(); }

private:
  static FakeTarget &of(tm_db_call *Call) {
    return *static_cast<FakeTarget *>(Call->process->context);
  }

  static bool lookup(void *, const char *Symbol, tm_db_address *Address) {
    *Address = AnnouncementAddress;
    return std::strcmp(Symbol, "tm_db_announcement") == 0;
  }

  static bool read(void *Context, tm_db_address Address, void *Bytes,
                   size_t Size) {
    const auto &Self = *static_cast<FakeTarget *>(Context);
    if (Address == AnnouncementAddress && Size == sizeof(Self.Announcement))
      std::memcpy(Bytes, &Self.Announcement, Size);
    else if (Address >= Base && Address - Base + Size <= Self.Memory.size())
      Self.Memory.copy(static_cast<char *>(Bytes), Size, Address - Base);
    else
      return false;
    return true;
  }

  /// Highest first, since libtm_db must sort them.
  static tm_db_status threads(tm_db_call *Call, tm_db_thread_visitor Visit,
                              void *Context) {
    const auto &All = of(Call).Threads;
    for (auto It = All.rbegin(); It != All.rend() && Visit(Context, It->first);)
      ++It;
    return TM_DB_OK;
  }

  static tm_db_status latest(tm_db_call *Call, tm_db_thread Key,
                             tm_db_transaction *Latest) {
    *Latest = of(Call).Threads.at(Key).Latest;
    return TM_DB_OK;
  }

  static tm_db_status accesses(tm_db_call *Call, tm_db_thread Key, int Kind,
                               tm_db_access_visitor Visit, void *Context) {
    const Thread &Owner = of(Call).Threads.at(Key);
    for (const tm_db_access &Access : Owner.Sets[Kind])
      if (!Visit(Context, &Access))
        break;
    return Owner.SetStatus[Kind];
  }

  static tm_db_status coverage(tm_db_call *Call, tm_db_thread Key,
                               const tm_db_address *Words, size_t Count,
                               uint8_t *Covered) {
    ++of(Call).CoverageQueries;
    for (size_t I = 0; I < Count; ++I)
      Covered[I] = of(Call).Threads.at(Key).Covered[Words[I]];
    return TM_DB_OK;
  }

  static tm_db_status makeLogical(tm_db_call *Call, tm_db_address Address,
                                  uint8_t *Bytes, size_t Size) {
    for (const auto &[Place, Value] : of(Call).Logical)
      if (Place - Address < Size)
        Bytes[Place - Address] = Value;
    return TM_DB_OK;
  }
};

#endif
