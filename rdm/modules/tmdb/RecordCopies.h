// For each record in Fields.def, such as Thread, this defines a struct such as
// ThreadCopy that has the published fields. A Target fills it in from wherever
// the target's runtime says that those fields are.
#ifndef TMDB_RDM_MODULES_TMDB_RECORDCOPIES_H
#define TMDB_RDM_MODULES_TMDB_RECORDCOPIES_H

#include "tmdb/debug/Root.h"

#include <cstddef>
#include <type_traits>

namespace tmdb::rdm {

using namespace abi;

#define TMDB_RECORD(Name, ...)                                                 \
  struct Name##Copy {                                                          \
    static constexpr const char *RecordName = #Name;                           \
    __VA_ARGS__                                                                \
  };
#define TMDB_FIELD(Type, Name, Member) Type Name;
#include "tmdb/debug/Fields.def"

/// Calls Visit with the name of each field, and its offset and size in the
/// copy.
#define TMDB_RECORD(Name, ...)                                                 \
  template <typename Visitor>                                                  \
  void forEachField(const Name##Copy &Of, Visitor Visit) {                     \
    __VA_ARGS__                                                                \
  }
#define TMDB_FIELD(Type, Name, Member)                                         \
  Visit(#Name, offsetof(std::remove_cvref_t<decltype(Of)>, Name), sizeof(Type));
#include "tmdb/debug/Fields.def"

} // namespace tmdb::rdm

#endif
