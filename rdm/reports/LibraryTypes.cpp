// Recognizes the standard library's classes by their names in the debugging
// information, and relies on each library's ABI for their layout.

#include "rdm/reports/LibraryTypes.h"

#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/ADT/StringSwitch.h"

#include <pthread.h>

using namespace llvm;

namespace tmdb {

/// The name to show for a member of a library's class, such as `(size)` for
/// `_M_node_count`. It is empty for a member that only wraps what the user
/// means, which paths then leave out.
static std::string roleOf(const DataType::Member &Member) {
  StringRef Name = Member.Name;
  if (!Name.consume_front("_M_") && !Name.consume_front("__"))
    return Member.Name;
  Name = Name.rtrim('_');
  const StringRef Role =
      StringSwitch<StringRef>(Name)
          .Case("start", "begin")
          .Case("begin", "begin")
          .Case("finish", "end")
          .Case("end_of_storage", "capacity")
          .Case("cap", "capacity")
          .Case("allocated_capacity", "capacity")
          .Case("node_count", "size")
          .Case("element_count", "size")
          .Case("string_length", "size")
          // libc++ 19 keeps these in pairs with empty objects.
          .Case("end_cap", "capacity")
          .Case("pair3", "size")
          .Case("p2", "size")
          .Case("size_alloc", "size")
          .Case("p", "data")
          .Case("nxt", "next")
          .Case("pi", "control")
          .Case("cntrl", "control")
          .Default("");
  if (!Role.empty())
    return ("(" + Role + ")").str();
  const bool IsLayer = is_contained(
      {DataType::Struct, DataType::Union, DataType::Array}, Member.Type->Is);
  if (IsLayer ||
      is_contained({"i", "b", "a_value", "value", "val", "ptr"}, Name))
    return "";
  return ("(" + Name + ")").str();
}

/// The first member, at any depth, that Accepts picks. Its offset is from the
/// start of Record.
static std::optional<DataType::Member>
findField(const DataType &Record,
          function_ref<bool(const DataType::Member &)> Accepts) {
  for (const DataType::Member &Each : Record.Members) {
    if (Accepts(Each))
      return Each;
    if (std::optional<DataType::Member> Inner =
            findField(*Each.Type, Accepts)) {
      Inner->Offset += Each.Offset;
      return Inner;
    }
  }
  return std::nullopt;
}

static std::optional<uint64_t> offsetOf(const DataType &Record,
                                        StringRef Role) {
  const auto Found = findField(
      Record, [&](const DataType::Member &Each) { return Each.Name == Role; });
  return Found ? std::optional(Found->Offset) : std::nullopt;
}

static std::optional<Contents> contentsOf(StringRef Class, bool IsLibcxx,
                                          const DataType &Record) {
  const auto Nodes =
      [&](Contents::Shape Is, StringRef First,
          std::vector<Contents::Link> Links) -> std::optional<Contents> {
    const std::optional<uint64_t> Offset = offsetOf(Record, First);
    if (!Offset)
      return std::nullopt;
    return Contents{Is,
                    *Offset,
                    0,
                    std::move(Links),
                    Class.ends_with("map"),
                    Class.ends_with("set")};
  };
  if (Class == "vector") {
    // A vector<bool> has iterators in place of these pointers, and is left out.
    const auto Begin = findField(Record, [](const DataType::Member &Each) {
      return Each.Name == "(begin)" && Each.Type->Is == DataType::Pointer;
    });
    if (const auto End = offsetOf(Record, "(end)"); Begin && End)
      return Contents{Contents::Array, Begin->Offset, *End};
  }
  if (Class == "deque") {
    // In libc++ two fields are called `(begin)`. The first points to the table
    // of segments, and the second is the number of the first element's slot.
    const auto Later = findField(Record, [&](const DataType::Member &Each) {
      return IsLibcxx
                 ? Each.Name == "(begin)" && Each.Type->Is == DataType::Unsigned
                 : Each.Name == "(end)";
    });
    if (const auto Begin = offsetOf(Record, "(begin)"); Begin && Later)
      return Contents{IsLibcxx ? Contents::LibcxxDeque
                               : Contents::LibstdcxxDeque,
                      *Begin, Later->Offset};
  }
  if (Class == "basic_string")
    return Contents{IsLibcxx ? Contents::LibcxxText : Contents::LibstdcxxText};
  if (is_contained({"map", "multimap", "set", "multiset"}, Class))
    return IsLibcxx
               ? Nodes(Contents::Tree, "(left)",
                       {{"(left)"}, {"(right)"}, {"(parent)"}, {"(color)", 1}})
               : Nodes(Contents::Tree, "(parent)",
                       {{"(color)"}, {"(parent)"}, {"(left)"}, {"(right)"}});
  if (Class == "list")
    return IsLibcxx ? Nodes(Contents::List, "(next)", {{"(prev)"}, {"(next)"}})
                    : Nodes(Contents::List, "(next)", {{"(next)"}, {"(prev)"}});
  if (Class.starts_with("unordered_") && IsLibcxx)
    return Nodes(Contents::List, "(next)", {{"(next)"}, {"(hash)"}});
  if (Class.starts_with("unordered_") || Class == "forward_list")
    return Nodes(Contents::List, "(next)", {{"(next)"}});
  return std::nullopt;
}

DataType undefinedLibraryType(StringRef Name) {
  static const DataType Character = [] {
    DataType Type;
    Type.Is = DataType::Character;
    Type.Size = 1;
    return Type;
  }();
  DataType Type;
  if (is_contained({"std::condition_variable", "std::__1::condition_variable"},
                   Name))
    Type.Size = sizeof(pthread_cond_t);
  const bool IsLibcxx = Name.consume_front("std::__1::");
  if ((IsLibcxx || Name.consume_front("std::__cxx11::")) &&
      Name.starts_with("basic_string<char,") &&
      Name.contains(IsLibcxx ? "std::__1::allocator<" : "std::allocator<")) {
    Type.Size = IsLibcxx ? 24 : 32;
    Type.Element = &Character;
    Type.Holds = contentsOf("basic_string", IsLibcxx, Type);
    Type.HasPointers = true;
  }
  return Type;
}

void simplifyLibraryType(StringRef Name, DataType &Record) {
  if (!Name.consume_front("std::") && !Name.consume_front("__gnu_cxx::"))
    return;
  const bool IsLibcxx = Name.consume_front("__1::");
  Name.consume_front("__cxx11::");
  const std::string Class = withoutTemplateArguments(Name);
  for (DataType::Member &Each : Record.Members)
    Each.Name = Class == "__atomic_base" ? "" : roleOf(Each);

  // An element of a tuple is named by its index, which is the first template
  // argument of the class that holds it.
  if ((Class == "_Head_base" || Class == "__tuple_leaf") &&
      Record.Members.size() == 1)
    Record.Members[0].Name =
        ("(" + Name.split('<').second.take_while(isDigit) + ")").str();
  if (Class == "unique_ptr")
    if (const auto Owner = findField(Record, [&](const DataType::Member &Each) {
          return Each.Type->Is == DataType::Pointer &&
                 Each.Type->Size == Record.Size;
        }))
      Record.Members = {{"", Owner->Type, 0}};
  Record.Holds = contentsOf(Class, IsLibcxx, Record);
  Record.HasPointers |= Record.Holds.has_value();
}

} // namespace tmdb
