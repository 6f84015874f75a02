// The engine's description of a specification, which both back ends share: the
// interpreter gives it to the engine, and emit-c prints it.
#ifndef TMDB_UTILS_TMUNIT_INTERPRETER_TABLES_H
#define TMDB_UTILS_TMUNIT_INTERPRETER_TABLES_H

#include "utils/tmunit/interpreter/Operations.h"
#include "utils/tmunit/language/Spec.h"

#include <deque>
#include <functional>
#include <memory>

namespace tmunit {

/// Count words of Locals that the first attempt copies from Offset to Backup,
/// and that each retry copies back.
struct SavedWords {
  int64_t Offset, Backup, Count;
};

/// What a back end must turn into a TmunitCode. The parts that are present run
/// in this order. Offsets count from the start of Memory or of Locals.
struct Routine {
  enum Contexts : uint8_t {
    /// The code uses the running thread's locals, and reads in that thread's
    /// open
    /// transaction.
    InThread,
    /// The code belongs to no transaction. It finds locals with tmunitLocalsOf,
    /// and reads with tmunitReadIn, in the transaction that reader() gives.
    Outside,
  };

  /// A C identifier, though not always a unique one.
  std::string Name;
  Contexts Context = Outside;
  /// These set locals if Context is InThread, and otherwise shared memory.
  std::vector<Initializer> Initializers = {};
  /// The transaction of which this routine is one attempt. A first attempt runs
  /// its Draws and saves the Saved words, and a retry restores those words.
  /// Both then run its Body.
  const Transaction *Attempted = nullptr;
  std::vector<SavedWords> Saved = {};
  /// A schedule's assignment or delay.
  std::optional<Stmt> Action = {};
  /// If IsAssertion, the routine calls tmunitFail when the check fails.
  /// Otherwise the routine returns whether the check holds.
  const Check *Tested = nullptr;
  bool IsAssertion = false;
  /// The value to return: a pattern's count or delay.
  const Expr *Result = nullptr;

  /// The transaction in which Tested reads, or TmunitNone.
  int reader() const;
};

/// Converts an index in a Spec, which may be None, to the engine's form.
inline int engineIndex(unsigned Index) {
  return Index == None ? TmunitNone : static_cast<int>(Index);
}

/// Lays out the locals of a Spec, and builds its TmunitProgram. It owns all the
/// strings and arrays that the program points to.
class Tables {
public:
  using Translator = std::function<TmunitCode(const Routine &)>;

  Tables(const Spec &Source, const std::string &AdapterFolder);
  Tables(const Tables &) = delete;

  /// Calls Translate for each piece of code. Call this only once. The result is
  /// valid as long as this object lives.
  TmunitProgram describe(Translator Translate);

  const Spec &spec() const { return Source; }
  /// The size of a thread's Locals, which hold each transaction's frame, and
  /// then the backups of SavedWords.
  int64_t localWords() const { return LocalWords; }
  /// The offset of a variable's first word, in Memory or in Locals.
  int64_t offsetOf(unsigned Var) const;
  /// The same for a place that has no index.
  int64_t offsetOf(const Expr &Place) const;
  const TmunitSite *siteOf(const Expr &Fallible);
  const TmunitSite *siteOf(Position At, const std::string &Assertion);

private:
  /// These two store a string or an array for as long as this object lives.
  const char *keep(std::string Text);
  template <typename Row, typename Item, typename Converter>
  const Row *keepAll(const std::vector<Item> &Items, Converter Convert);
  const char *placeOf(Position At);

  TmunitCode describeInitializers(Routine::Contexts Context);
  TmunitTransaction describe(const Transaction &Described);
  TmunitPattern describe(const Pattern &Described);
  TmunitStep describe(const Step &Described);

  const Spec &Source;
  const char *AdapterFolder;
  Translator Translate;
  /// For each transaction, the offset of its frame, and what its retries
  /// restore.
  std::vector<int64_t> Frames;
  std::vector<std::vector<SavedWords>> Saved;
  int64_t LocalWords = 0;
  std::deque<std::string> Strings;
  std::deque<TmunitSite> Sites;
  std::vector<std::shared_ptr<void>> Arrays;
};

} // namespace tmunit

#endif
