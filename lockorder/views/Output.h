// Buffers a view's text. Whatever comes from the program, such as a lock's
// name, is escaped for the syntax of the view.
#ifndef TMDB_LOCKORDER_VIEWS_OUTPUT_H
#define TMDB_LOCKORDER_VIEWS_OUTPUT_H

#include "lockorder/views/LockSnapshot.h"
#include "support/Escape.h"

namespace tmdb::views {

using Sink = FunctionRef<void(std::string_view)>;

/// Text that comes from the program.
struct Escaped {
  std::string_view Text;
};
struct Hex {
  uint64_t Value;
};
/// Prints a lock's name, as in `bank.mu`, `node->mu#7` or `lock#9`.
struct NameOf {
  Index Lock;
};
/// Prints a place, as in ` in transfer at bank.c:12`, without the parts that
/// are unknown.
struct Where {
  Index Place;
};

class Output {
public:
  Output(const LockSnapshot &Snapshot, Sink Write,
         Syntax Language = Syntax::Terminal)
      : Snapshot(Snapshot), Write(Write), Language(Language) {}
  Output(const Output &) = delete;
  Output &operator=(const Output &) = delete;
  ~Output() { flush(); }

  Output &operator<<(const char *Text);
  Output &operator<<(uint64_t Number);
  Output &operator<<(Hex Number);
  Output &operator<<(Escaped Text);
  Output &operator<<(NameOf Name);
  Output &operator<<(Where Source);

private:
  void put(char Character);
  void flush();

  const LockSnapshot &Snapshot;
  Sink Write;
  Syntax Language;
  size_t Size = 0;
  char Buffer[1024];
};

/// As in `reader-writer lock`.
const char *spell(abi::LockKind Kind);

} // namespace tmdb::views

#endif
