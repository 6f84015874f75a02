// Appends to a worker's history. Each access is also a step, which perturbs
// code whose barriers are inline or absent.
#include "Recorder.h"

#include "Settings.h"

namespace tmdb::stress {

// Memory holds values times an odd number, so that they differ in every byte
// and a torn one is almost never valid.
static constexpr uint64_t Scramble = 0x9E3779B97F4A7C15;
static constexpr uint64_t Unscramble = 0xF1DE83E19937733D;
static_assert(Scramble * Unscramble == 1);

static uint64_t maskOf(unsigned Cell) {
  static constexpr uint64_t Masks[] = {UINT8_MAX,  UINT16_MAX, UINT32_MAX,
                                       UINT64_MAX, UINT64_MAX, UINT64_MAX};
  return Masks[static_cast<size_t>(layoutOf(Cell).Form)];
}

void Recorder::startRound(Round &Next, unsigned Index, Random Source) {
  Shared = &Next;
  Choices = Source;
  NextValue.fill(Index + 1);
  Log.Attempts.clear();
  Log.Events.clear();
  FirstEvent = 0;
}

void Recorder::begin() {
  // Sequentially consistent, as all uses of Time: it stands for real time.
  NextBegin = Shared->Time;
  ChoicesAtBegin = Choices;
}

void Recorder::beginAttempt() {
  if (InAttempt)
    closeAttempt(Outcome::Aborted);
  InAttempt = true;
  Choices = ChoicesAtBegin;
  // The runtime has taken its snapshot already, so now is too late a time for
  // this attempt.
  Begin = NextBegin;
  NextBegin = Shared->Time;
}

void Recorder::end(Outcome Result) {
  closeAttempt(Result);
  InAttempt = false;
}

void Recorder::closeAttempt(Outcome Result) {
  Log.Attempts.push_back({Result, Begin, ++Shared->Time, FirstEvent, mark()});
  FirstEvent = Log.Events.size();
}

uint32_t Recorder::draw(uint32_t Limit) { return Choices.below(Limit); }

unsigned Recorder::drawPublicCell() {
  // A broken runtime would corrupt the heap before the round could be checked.
  for (;;) {
    const unsigned Cell =
        (Shared->FirstCell + draw(Shared->Cells)) % PublicCells;
    if (!Given.RuntimeFault || layoutOf(Cell).Form != Shape::Boxed)
      return Cell;
  }
}

void Recorder::noteRead(unsigned Cell, uint64_t Bits) {
  const uint32_t Value =
      std::min<uint64_t>(Bits * Unscramble & maskOf(Cell), UINT32_MAX);
  Log.Events.push_back({Event::Read, static_cast<uint8_t>(Cell), Value});
  step();
}

uint64_t Recorder::noteWrite(unsigned Cell) {
  const uint32_t Value = NextValue[Cell];
  if (Value > maskOf(Cell))
    return 0;
  NextValue[Cell] += Given.Threads;
  Log.Events.push_back({Event::Write, static_cast<uint8_t>(Cell), Value});
  step();
  return Value * Scramble;
}

uint32_t Recorder::mark() const { return Log.Events.size() - FirstEvent; }

void Recorder::noteNestedCancel(uint32_t Mark) {
  Log.Events.push_back({Event::Undo, 0, Mark});
  step();
}

bool Recorder::claim(unsigned Group, uint64_t Epoch) {
  uint64_t Earlier = Epoch / 2;
  // Relaxed: the transactions alone must order the accesses to the data.
  return Shared->Claims[Group].compare_exchange_strong(
      Earlier, Earlier + 1, std::memory_order_relaxed);
}

} // namespace tmdb::stress
