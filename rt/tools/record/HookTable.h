// Hooks many functions that are treated alike, from the rows of a table.
#ifndef TMDB_RT_TOOLS_RECORD_HOOKTABLE_H
#define TMDB_RT_TOOLS_RECORD_HOOKTABLE_H

#include "support/Interpose.h"
#include "support/Vector.h"
#include "tools/record/Log.h"

#include <utility>

namespace tmdb::record {

/// The six arguments that can be passed in general registers. A function that
/// has fewer ignores the rest, so one signature serves for every hook.
struct Arguments {
  long passTo(void *Function) const {
    return reinterpret_cast<long (*)(long, ...)>(Function)(
        Words[0], Words[1], Words[2], Words[3], Words[4], Words[5]);
  }

  long Words[6];
};

/// The functions that share a row of a table.
struct Names {
  constexpr Names(auto... Given) : Each{Given...}, Count(sizeof...(Given)) {}

  const char *Each[12];
  size_t Count;
};

template <const auto &Table, size_t Row, size_t Column>
long hookInTable(long A, long B, long C, long D, long E, long F) {
  const Arguments Given = {{A, B, C, D, E, F}};
  void *Real = NextAfter<hookInTable<Table, Row, Column>>;
  return mode() == Mode::Off
             ? Given.passTo(Real)
             : Table[Row].run(Table[Row].Functions.Each[Column], Real, Given);
}

template <const auto &Table, size_t Row>
void listHooks(Vector<Interposer> &Into) {
  [&]<size_t... Columns>(std::index_sequence<Columns...>) {
    (Into.push(hook<hookInTable<Table, Row, Columns>>(
         Table[Row].Functions.Each[Columns])),
     ...);
  }(std::make_index_sequence<Table[Row].Functions.Count>());
}

/// Hooks every function of the table. Each row must have a member `Names
/// Functions`, and a method `run(Name, Real, Arguments)` that the hooks call.
template <const auto &Table> void hookTable() {
  Vector<Interposer> Hooks;
  [&]<size_t... Rows>(std::index_sequence<Rows...>) {
    (listHooks<Table, Rows>(Hooks), ...);
  }(std::make_index_sequence<std::size(Table)>());
  interpose(Hooks);
  Hooks.release();
}

} // namespace tmdb::record

#endif
