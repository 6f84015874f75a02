// The table of this process's TextIds, and the entries of a logged step.

#include "utils/tmdb/schedule/Plan.h"

#include "llvm/ADT/StringMap.h"

#include <mutex>

using namespace llvm;

namespace tmdb::schedule {

static std::mutex TextsLock;
static StringMap<TextId> Ids = {{"", TextId::Empty}};
static std::vector<StringRef> Texts = {""};

TextId idOfText(StringRef Text) {
  const std::lock_guard Guard(TextsLock);
  const auto [Entry, IsNew] = Ids.try_emplace(Text, TextId(Texts.size()));
  if (IsNew)
    Texts.push_back(Entry->getKey());
  return Entry->second;
}

StringRef textOf(TextId Id) {
  const std::lock_guard Guard(TextsLock);
  return Texts[static_cast<size_t>(Id)];
}

template <typename Entry>
static ArrayRef<Entry> entriesOf(const StepLog &Log, size_t Step,
                                 ArrayRef<Entry> All,
                                 uint32_t LoggedStep::*First) {
  const bool IsLast = Step + 1 == Log.Steps.size();
  return All.take_front(IsLast ? All.size() : Log.Steps[Step + 1].*First)
      .drop_front(Log.Steps[Step].*First);
}

ArrayRef<area::Option> optionsOf(const StepLog &Log, size_t Step) {
  return entriesOf<area::Option>(Log, Step, Log.Options,
                                 &LoggedStep::FirstOption);
}

ArrayRef<Touch> touchesOf(const StepLog &Log, size_t Step) {
  return entriesOf<Touch>(Log, Step, Log.Touches, &LoggedStep::FirstTouch);
}

} // namespace tmdb::schedule
