// Transactions over the cells, and the private use of their guarded data.
#include "Workload.h"

#include "Settings.h"

#include <cstdlib>
#include <unistd.h>

namespace tmdb::stress {

using UnalignedLong [[gnu::aligned(1)]] = uint64_t;

template <typename T> static T &at(char *Address) {
  return *reinterpret_cast<T *>(Address);
}

static uint64_t load(Shape Form, char *Address) {
  switch (Form) {
  case Shape::Byte:
    return at<uint8_t>(Address);
  case Shape::Short:
    return at<uint16_t>(Address);
  case Shape::Int:
    return at<uint32_t>(Address);
  case Shape::Long:
    return at<uint64_t>(Address);
  case Shape::Unaligned:
    return *reinterpret_cast<UnalignedLong *>(Address);
  case Shape::Boxed:
    return *at<uint64_t *>(Address);
  }
  __builtin_unreachable();
}

static void store(Shape Form, char *Address, uint64_t Bits) {
  switch (Form) {
  case Shape::Byte:
    at<uint8_t>(Address) = Bits;
    break;
  case Shape::Short:
    at<uint16_t>(Address) = Bits;
    break;
  case Shape::Int:
    at<uint32_t>(Address) = Bits;
    break;
  case Shape::Long:
    at<uint64_t>(Address) = Bits;
    break;
  case Shape::Unaligned:
    *reinterpret_cast<UnalignedLong *>(Address) = Bits;
    break;
  case Shape::Boxed:
    free(at<uint64_t *>(Address));
    at<uint64_t *>(Address) = static_cast<uint64_t *>(malloc(sizeof(Bits)));
    *at<uint64_t *>(Address) = Bits;
  }
}

static void readCopy(Recorder &R, unsigned Cell, bool Twin) {
  R.noteRead(Cell, load(layoutOf(Cell).Form, cellAddress(Cell, Twin)));
}

static void read(Recorder &R, unsigned Cell) {
  readCopy(R, Cell, layoutOf(Cell).Twin && R.draw(2));
}

static void update(Recorder &R, unsigned Cell) {
  read(R, Cell);
  if (const uint64_t Bits = R.noteWrite(Cell))
    for (int Twin = layoutOf(Cell).Twin != 0; Twin >= 0; --Twin)
      store(layoutOf(Cell).Form, cellAddress(Cell, Twin), Bits);
}

static void access(Recorder &R, unsigned Cell, unsigned WritePercent) {
  if (R.draw(100) < WritePercent)
    update(R, Cell);
  else
    read(R, Cell);
}

static void accessSome(Recorder &R, unsigned Most, unsigned WritePercent) {
  for (unsigned Left = 1 + R.draw(Most); Left; --Left)
    access(R, R.drawPublicCell(), WritePercent);
}

static void runFlat(Recorder &R, unsigned Most, unsigned WritePercent) {
  R.begin();
  __transaction_atomic {
    R.beginAttempt();
    accessSome(R, Most, WritePercent);
  }
  R.end();
}

static void nest(Recorder &R) {
  const uint32_t Mark = R.mark();
  __transaction_atomic {
    accessSome(R, 2, 70);
    if (!R.draw(4))
      nest(R);
    if (R.draw(2)) {
      R.noteNestedCancel(Mark);
      __transaction_cancel;
    }
  }
  accessSome(R, 2, 30);
}

static void runCancelling(Recorder &R) {
  Outcome Result = Outcome::Cancelled;
  R.begin();
  __transaction_atomic [[outer]] {
    R.beginAttempt();
    accessSome(R, 2, 50);
    if (R.draw(2))
      nest(R);
    __transaction_atomic {
      if (!R.draw(3))
        __transaction_cancel [[outer]];
    }
    Result = Outcome::Committed;
  }
  R.end(Result);
}

[[gnu::transaction_unsafe]] static void becomeIrrevocable() { step(); }

static void runRelaxed(Recorder &R) {
  R.begin();
  __transaction_relaxed {
    R.beginAttempt();
    accessSome(R, 3, 50);
    if (R.draw(2))
      becomeIrrevocable();
    nest(R);
  }
  R.end();
}

static uint64_t &epochOf(unsigned Group) {
  return at<uint64_t>(groupAddress(Group) + EpochOffset);
}

static bool isPrivate(uint64_t Epoch) { return Epoch % 2; }

static uint64_t readGate(Recorder &R, unsigned Group) {
  read(R, gateCell(Group));
  return epochOf(Group);
}

static uint64_t flipGate(Recorder &R, unsigned Group) {
  update(R, gateCell(Group));
  return ++epochOf(Group);
}

[[gnu::transaction_pure]] static void dawdle() {
  for (unsigned I = 0; I != 16; ++I)
    step();
}

/// Uses the data outside transactions, and then publishes it.
static void own(Recorder &R, unsigned Group) {
  R.begin();
  R.beginAttempt();
  // Others get to begin while the data is private and still unchanged.
  if (!R.draw(4))
    dawdle();
  for (unsigned I = 0; I != DataCellsInGroup; ++I)
    update(R, dataCell(Group, I));
  // A late write-back or undo would land meanwhile.
  for (unsigned I = 0; I != 2 * DataCellsInGroup; ++I)
    read(R, dataCell(Group, I % DataCellsInGroup));
  R.end(Outcome::Private);

  R.begin();
  __transaction_atomic {
    R.beginAttempt();
    flipGate(R, Group);
  }
  R.end();
}

/// The owner is the privatizer, or a reader that saw its commit: a proxy.
static void ownIfFirst(Recorder &R, unsigned Group, uint64_t Epoch) {
  if (isPrivate(Epoch) && R.claim(Group, Epoch))
    own(R, Group);
}

static void runGuarded(Recorder &R, unsigned Group, bool Hoist) {
  const unsigned First = dataCell(Group, 0);
  uint64_t Epoch;
  R.begin();
  __transaction_atomic {
    R.beginAttempt();
    uint64_t Early = 0;
    if (Hoist) {
      Early = load(layoutOf(First).Form, cellAddress(First));
      dawdle();
    }
    Epoch = readGate(R, Group);
    if (!isPrivate(Epoch)) {
      if (Hoist)
        R.noteRead(First, Early);
      for (unsigned Left = 1 + R.draw(3); Left; --Left)
        access(R, dataCell(Group, R.draw(DataCellsInGroup)), 40);
    }
  }
  R.end();
  ownIfFirst(R, Group, Epoch);
}

/// Without privatization, only a block that runs alone can take data away.
static void runPrivatizer(Recorder &R, unsigned Group, bool Alone) {
  uint64_t Epoch;
  R.begin();
  __transaction_relaxed {
    R.beginAttempt();
    if (Alone)
      becomeIrrevocable();
    Epoch = readGate(R, Group);
    if (!isPrivate(Epoch))
      Epoch = flipGate(R, Group);
  }
  R.end();
  ownIfFirst(R, Group, Epoch);
}

static void runForEver() {
  __transaction_relaxed {
    for (;;)
      pause();
  }
}

static void runOne(Recorder &R) {
  const unsigned Choice = R.draw(1000);
  // Half of the time all go for the same group, so that they meet there.
  const unsigned Group = R.draw(2) ? 1 : R.draw(GroupCount);
  if (Given.Hangs)
    runForEver();
  else if (Choice < 4)
    runRelaxed(R);
  else if (Choice < 14)
    runFlat(R, 60, Choice % 2 ? 10 : 0);
  else if (Choice < (Given.Privatization ? 64 : 20))
    runPrivatizer(R, Group, !Given.Privatization);
  else if (Choice < 350)
    runGuarded(R, Group, Given.HoistsReads);
  else if (Choice < 470)
    runCancelling(R);
  else
    runFlat(R, 4, Choice < 650 ? 0 : 50);
}

static void readAll(Recorder &R) {
  R.begin();
  R.beginAttempt();
  for (unsigned Cell = 0; Cell != CellCount; ++Cell) {
    readCopy(R, Cell, false);
    if (layoutOf(Cell).Twin)
      readCopy(R, Cell, true);
  }
  R.end(Outcome::Private);
}

const Workload TMDB_WORKLOAD = {runOne, readAll};

} // namespace tmdb::stress
