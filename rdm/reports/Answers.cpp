// Gathers what libtm_db passes to visitors.

#include "rdm/reports/Answers.h"

#include "rdm/reports/Reports.h"
#include "rdm/reports/Text.h"

using namespace llvm;

namespace tmdb {

static constexpr unsigned WordSize = 8;

Error check(tm_db_status Status) {
  if (Status == TM_DB_OK)
    return Error::success();
  return createStringError(escape(tm_db_error()));
}

Expected<StringRef> whyUnavailable(tm_db_status Status) {
  switch (Status) {
  case TM_DB_OK:
    return "";
  case TM_DB_NOT_SUPPORTED:
    return "not supported";
  case TM_DB_NOT_AVAILABLE_NOW:
    return "not available now";
  default:
    return check(Status);
  }
}

Expected<std::string> algorithmOf(tm_db_agent &Agent) {
  char Text[256] = "";
  if (Error Failure = check(tm_db_describe(&Agent, Text, sizeof(Text))))
    return Failure;
  return Text;
}

Expected<ThreadState> stateOf(tm_db_agent &Agent, tm_db_thread Thread) {
  ThreadState State = {Thread, {}, {}};
  if (Error Failure =
          whyUnavailable(tm_db_latest(&Agent, Thread, &State.Latest))
              .moveInto(State.WhyUnavailable))
    return Failure;
  if (!State.WhyUnavailable.empty())
    State.Latest = {};
  return State;
}

Expected<std::vector<ThreadState>> threadsOf(tm_db_agent &Agent) {
  std::vector<tm_db_thread> Threads;
  if (Error Failure = check(tm_db_threads(
          &Agent,
          [](void *Context, tm_db_thread Thread) {
            static_cast<decltype(Threads) *>(Context)->push_back(Thread);
            return true;
          },
          &Threads)))
    return Failure;
  std::vector<ThreadState> States;
  for (const tm_db_thread Thread : Threads)
    if (Error Failure = stateOf(Agent, Thread).moveInto(States.emplace_back()))
      return Failure;
  return States;
}

/// Copies a visitor's argument, which is valid only during the visit.
template <typename Item> static Item copyOf(const Item &Given) { return Given; }
static Conflict copyOf(const tm_db_conflict &Given) {
  const ArrayRef Parties(Given.parties, Given.party_count);
  const bool IsKnown =
      Given.is_true || none_of(Parties, [](const tm_db_coverage &Party) {
        return Party.unknown & Party.covered;
      });
  return {Given.word, Given.mask,
          IsKnown ? std::optional(Given.is_true) : std::nullopt, Parties.vec()};
}

/// Calls Walk, a function of libtm_db, with Arguments and then a visitor and
/// its context. Keeps the first Limit items, and counts all.
template <typename Item>
static Expected<Excerpt<Item>> gather(size_t Limit, auto Walk,
                                      auto... Arguments) {
  struct Gatherer {
    size_t Limit;
    Excerpt<Item> Result;
  } State = {Limit, {}};
  const auto Visit = [](void *Context, const auto *Given) {
    auto &[Limit, Result] = *static_cast<Gatherer *>(Context);
    if (Result.Count++ < Limit)
      Result.Items.push_back(copyOf(*Given));
    return true;
  };
  Expected<StringRef> WhyUnavailable =
      whyUnavailable(Walk(Arguments..., Visit, &State));
  if (!WhyUnavailable)
    return WhyUnavailable.takeError();
  if (!WhyUnavailable->empty())
    return Excerpt<Item>{{}, 0, *WhyUnavailable};
  return std::move(State.Result);
}

Expected<Excerpt<tm_db_block>> blocksOf(tm_db_agent &Agent) {
  return gather<tm_db_block>(SIZE_MAX, tm_db_blocks, &Agent);
}

Expected<Excerpt<tm_db_access>>
accessesOf(tm_db_agent &Agent, tm_db_thread Thread, int Kind, size_t Limit) {
  return gather<tm_db_access>(Limit, tm_db_accesses, &Agent, Thread, Kind);
}

Expected<Excerpt<Conflict>> conflictsOf(tm_db_agent &Agent, size_t Limit) {
  return gather<Conflict>(Limit, tm_db_conflicts, &Agent);
}

Expected<Excerpt<tm_db_abort>> lastAbortOf(tm_db_agent &Agent,
                                           tm_db_thread Thread) {
  return gather<tm_db_abort>(1, [&](auto Visit, void *Context) {
    tm_db_abort Abort = {};
    const tm_db_status Status = tm_db_last_abort(&Agent, Thread, &Abort);
    if (Status == TM_DB_OK)
      Visit(Context, &Abort);
    return Status == TM_DB_NOT_FOUND ? TM_DB_OK : Status;
  });
}

std::vector<Variable> variablesIn(MemoryNames &Memory, tm_db_address Word,
                                  uint8_t Mask) {
  std::vector<Variable> Variables;
  for (unsigned Rest = Mask; Rest;) {
    const unsigned Begin = countr_zero(Rest);
    const unsigned End = Begin + countr_one(Rest >> Begin);
    append_range(Variables, Memory.variablesIn({Word + Begin, Word + End}));
    Rest = Rest >> End << End;
  }
  return Variables;
}

uint8_t maskOf(const Variable &Scalar) {
  return maskTrailingOnes<unsigned>(Scalar.Size) << Scalar.Address % WordSize;
}

std::optional<std::string> valueOf(const Variable &Scalar,
                                   const tm_db_access &Access) {
  if (maskOf(Scalar) & ~Access.known)
    return std::nullopt;
  return formatValue(
      Scalar,
      ArrayRef(Access.value).slice(Scalar.Address % WordSize, Scalar.Size));
}

std::optional<bool> isTrueConflict(const tm_db_abort &Abort) {
  const tm_db_party &Own = Abort.own, &Other = Abort.other;
  if (!Own.address || !Own.size || !Other.address || !Other.size)
    return std::nullopt;
  return Own.address < Other.address + Other.size &&
         Other.address < Own.address + Own.size;
}

} // namespace tmdb
