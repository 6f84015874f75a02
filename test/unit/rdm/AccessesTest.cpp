// What libtm_db derives from an RDM's sets: merged words, coverage, conflicts
// and views.

#include "FakeTarget.h"

namespace {

using Strings = std::vector<std::string>;

class Accesses : public FakeTarget {
public:
  /// Each word as "OFFSET BYTES SITE", with the bytes as `access` takes them.
  Strings set(tm_db_thread Key, int Kind) {
    Strings Words;
    const auto Add = [](void *Context, const tm_db_access *Access) {
      std::string Bytes;
      for (unsigned I = 0; I < 8; ++I)
        Bytes += Access->known >> I & 1  ? char(Access->value[I])
                 : Access->mask >> I & 1 ? '?'
                                         : '.';
      static_cast<Strings *>(Context)->push_back(
          std::to_string(Access->word - Base) + " " + Bytes + " " +
          std::to_string(Access->site));
      return true;
    };
    if (tm_db_accesses(Agent, Key, Kind, Add, &Words))
      return {error()};
    return Words;
  }

  /// As "ACCESSED/COVERED/UNKNOWN".
  static std::string show(const tm_db_coverage &Coverage) {
    const std::string Kinds[] = {"-", "r", "w", "rw"};
    return Kinds[Coverage.accessed] + "/" + Kinds[Coverage.covered] + "/" +
           Kinds[Coverage.unknown];
  }

  std::string covers(size_t Offset, size_t Size) {
    tm_db_coverage Coverage;
    return tm_db_covers(Agent, 1, Base + Offset, Size, &Coverage)
               ? error()
               : show(Coverage);
  }

  /// Each as "OFFSET MASK TRUTH" and its parties.
  Strings conflicts() {
    Strings Lines;
    const auto Add = [](void *Context, const tm_db_conflict *Conflict) {
      std::string Line = std::to_string(Conflict->word - Base) + " " +
                         std::to_string(Conflict->mask) +
                         (Conflict->is_true ? " true" : " false");
      for (size_t I = 0; I < Conflict->party_count; ++I)
        Line += " " + std::to_string(Conflict->parties[I].thread) + ":" +
                show(Conflict->parties[I]);
      static_cast<Strings *>(Context)->push_back(Line);
      return true;
    };
    if (tm_db_conflicts(Agent, Add, &Lines))
      return {error()};
    return Lines;
  }

  std::string view(tm_db_view View, tm_db_thread Key, size_t Offset = 0,
                   size_t Size = 8) {
    std::string Bytes(Size, ' ');
    return tm_db_read(Agent, View, Key, Base + Offset, Bytes.data(), Size)
               ? error()
               : Bytes;
  }
};

TEST_F(Accesses, KeepsTheFirstReadAndTheLastWriteOfEachByte) {
  for (const uint8_t Kind : {Read, Write}) {
    access(1, Kind, Base + 8, "AA?A", 1);
    access(1, Kind, Base, ".......Z", 2);
    access(1, Kind, Base + 8, ".BB?B", 3);
    access(1, Kind, Base + 16, "", 4);
  }
  EXPECT_EQ(set(1, Read), (Strings{"8 AA?AB... 1", "0 .......Z 2"}));
  EXPECT_EQ(set(1, Write), (Strings{"8 ABB?B... 3", "0 .......Z 2"}));
}

TEST_F(Accesses, RejectsAWordThatIsNotAligned) {
  access(1, Write, Base + 1, "A");
  EXPECT_EQ(set(1, Write),
            Strings{"the STM's data is damaged: one of its "
                    "write sets has a word that is not aligned"});
}

TEST_F(Accesses, KeepsAccessApartFromCoverage) {
  access(1, Write, Base, ".A");
  access(1, Read, Base + 8, "B");
  EXPECT_EQ(covers(1, 1), "w/w/-");
  EXPECT_EQ(covers(2, 6), "-/w/-");
  EXPECT_EQ(covers(7, 2), "r/rw/-");
  EXPECT_EQ(covers(16, 8), "-/-/-");
  thread(1).Covered[Base + (1 << 20)] = Read;
  EXPECT_EQ(covers(16, 1 << 20), "-/r/-");
}

TEST_F(Accesses, CoverageWithoutReadAddresses) {
  access(1, Read, Base, "A");
  access(1, Write, Base + 8, "B");
  thread(1).SetStatus[Read] = TM_DB_NOT_SUPPORTED;
  EXPECT_EQ(set(1, Read), Strings{"read sets: not supported by this STM"});
  EXPECT_EQ(covers(0, 1), "-/r/r");
  EXPECT_EQ(covers(8, 1), "w/w/-");
  access(2, Write, Base, "C");
  EXPECT_EQ(conflicts(), Strings{"0 1 false 1:-/r/r 2:w/w/-"});
}

TEST_F(Accesses, SetsWithoutCoverage) {
  FakeRdm.coverage = nullptr;
  access(1, Write, Base, "A");
  access(2, Write, Base, ".B");
  EXPECT_EQ(covers(0, 1), "w/w/-");
  EXPECT_EQ(covers(1, 1), "-/-/-");
  EXPECT_EQ(conflicts(), Strings{});
  access(2, Read, Base, "a");
  EXPECT_EQ(conflicts(), Strings{"0 1 true 1:w/w/- 2:r/r/-"});
  FakeRdm.accesses = nullptr;
  EXPECT_EQ(covers(0, 1), "coverage: not supported by this STM");
  EXPECT_EQ(conflicts(), Strings{"write sets: not supported by this STM"});
}

TEST_F(Accesses, TellsTrueConflictsFromFalse) {
  access(1, Write, Base, "AAAA");
  access(2, Read, Base, "..cd");
  access(3, Write, Base, "....E");
  access(1, Write, Base + 8, "A");
  access(2, Write, Base + 8, ".B");
  access(3, Write, Base + 16, "C");
  thread(1).Covered[Base + 16] = Read;
  // Neither two readers nor one transaction by itself conflict.
  access(1, Read, Base + 24, "x");
  access(2, Read, Base + 24, "x");
  access(3, Read, Base + 32, "y");
  access(3, Write, Base + 32, "Y");
  EXPECT_EQ(conflicts(), (Strings{"0 12 true 1:w/w/- 2:r/r/- 3:-/w/-",
                                  "8 3 false 1:w/w/- 2:w/w/-",
                                  "16 1 false 1:-/r/- 3:w/w/-"}));
}

TEST_F(Accesses, ReadersBesideAWriteConflictFalsely) {
  access(1, Read, Base, "a");
  access(2, Read, Base, "a");
  access(2, Write, Base, ".B");
  EXPECT_EQ(conflicts(), Strings{"0 2 false 1:-/r/- 2:w/rw/-"});
}

TEST_F(Accesses, OnlyPendingTransactionsConflict) {
  access(1, Write, Base, "A");
  access(2, Write, Base, "B");
  for (const tm_db_state State : {TM_DB_INVALID, TM_DB_UNDECIDED}) {
    thread(2).Latest.state = State;
    EXPECT_EQ(conflicts().size(), 1U);
  }
  for (const tm_db_state State : {TM_DB_COMMITTED, TM_DB_ABORTED}) {
    thread(2).Latest.state = State;
    EXPECT_EQ(conflicts(), Strings{});
  }
}

TEST_F(Accesses, AsksForEachThreadsCoverageOnce) {
  constexpr size_t Count = 20000;
  for (size_t I = 0; I < Count; ++I) {
    access(1, Write, Base + 8 * I, "A");
    access(2, Read, Base + 16 * I, "a");
  }
  EXPECT_EQ(conflicts().size(), Count / 2);
  EXPECT_EQ(CoverageQueries, 2U);
}

TEST_F(Accesses, BuildsViewsByteByByte) {
  access(1, Write, Base, ".1.....1");
  access(1, Write, Base + 8, "1");
  access(2, Write, Base, "..2");
  thread(2).Latest.state = TM_DB_COMMITTED;
  Logical[Base + 2] = '2';
  Memory[3] = '3';
  EXPECT_EQ(view(TM_DB_PHYSICAL, 1), "abc3efgh");
  EXPECT_EQ(view(TM_DB_LOGICAL, 1), "ab23efgh");
  EXPECT_EQ(view(TM_DB_TRANSACTIONAL, 0), "ab23efgh");
  EXPECT_EQ(view(TM_DB_TRANSACTIONAL, 1), "a123efg1");
  EXPECT_EQ(view(TM_DB_TRANSACTIONAL, 1, 6, 4), "g11j");
  thread(1).Latest.state = TM_DB_INVALID;
  EXPECT_EQ(view(TM_DB_TRANSACTIONAL, 1), "a123efg1");
  thread(1).Latest.state = TM_DB_ABORTED;
  EXPECT_EQ(view(TM_DB_TRANSACTIONAL, 1), "ab23efgh");
}

TEST_F(Accesses, NeverGuessesAValue) {
  access(1, Write, Base, "A?");
  EXPECT_EQ(view(TM_DB_TRANSACTIONAL, 1),
            "what the transaction wrote at 0x1000 is not available now");
  FakeRdm.make_logical = nullptr;
  EXPECT_EQ(view(TM_DB_TRANSACTIONAL, 1, 0, 1), "A");
  EXPECT_EQ(view(TM_DB_TRANSACTIONAL, 1, 2, 1),
            "logical values: not supported by this STM");
  EXPECT_EQ(view(TM_DB_PHYSICAL, 0, 12), "cannot read 8 bytes at 0x100c");
}

TEST_F(Accesses, ASerialTransactionWithoutSetsSeesMemory) {
  Logical[Base] = 'X';
  thread(1).SetStatus[Write] = TM_DB_NOT_AVAILABLE_NOW;
  thread(2);
  EXPECT_EQ(view(TM_DB_TRANSACTIONAL, 1), "write sets: not available now");
  thread(1).Latest.serial = true;
  EXPECT_EQ(view(TM_DB_TRANSACTIONAL, 1), "abcdefgh");
  EXPECT_EQ(conflicts(), Strings{});
}

} // namespace
