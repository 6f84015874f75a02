// What <system_error> has out of line. A category may be the program's, so its
// virtual functions are called through their clones.
#include "lib/cxx/StandardExceptions.h"
#include "lib/cxx/Strings.h"
#include "lib/cxx/VirtualFunctions.h"

using namespace tmdb;

namespace {

/// error_code or error_condition.
struct Code {
  int Value;
  const Polymorphic *Category;

  bool operator==(const Code &) const = default;
};

// The slots of error_category's virtual functions.
struct Libstdcxx {
  using String = LibstdcxxString;
  enum { Name = 2, Message = 4, Condition, MatchesCondition, MatchesCode };
};
struct Libcxx {
  using String = LibcxxString;
  enum { Name = 2, Condition, MatchesCondition, MatchesCode, Message };
};

struct SystemError {
  void (*const *VirtualTable)(void *);
  char *Message;
  Code Cause;
};
using Constructor = void (*)(SystemError *, Code, const char *);

} // namespace

static Code read(const Code &Shared) {
  return {readShared(Shared.Value), readShared(Shared.Category)};
}

template <typename Library> static Code conditionOf(Code Error) {
  return callVirtual<Code>(reasons::ErrorCategory, Error.Category,
                           Library::Condition, Error.Value);
}

template <typename Library>
static bool matchesCondition(const Polymorphic *Category, int Value,
                             const Code *Condition) {
  return conditionOf<Library>({Value, Category}) == read(*Condition);
}

static bool matchesCode(const Polymorphic *Category, const Code *Error,
                        int Value) {
  return read(*Error) == Code{Value, Category};
}

TMDB_EXPORT Code
__tmdb_lib__ZNKSt10error_code23default_error_conditionEv(const Code *Error) {
  return conditionOf<Libstdcxx>(read(*Error));
}

TMDB_EXPORT bool
__tmdb_lib__ZNKSt3_V214error_category10equivalentEiRKSt15error_condition(
    const Polymorphic *Category, int Value, const Code *Condition) {
  return matchesCondition<Libstdcxx>(Category, Value, Condition);
}

TMDB_EXPORT bool
__tmdb_lib__ZNKSt3__114error_category10equivalentEiRKNS_15error_conditionE(
    const Polymorphic *Category, int Value, const Code *Condition) {
  return matchesCondition<Libcxx>(Category, Value, Condition);
}

TMDB_EXPORT bool __tmdb_lib_category_owns(void *, const Polymorphic *Category,
                                          const Code *Error, int Value) {
  return matchesCode(Category, Error, Value);
}

template <typename Library>
using MessageFunction =
    SretFunction<typename Library::String, const Polymorphic *, int>;

template <typename Library>
static auto *messageFunction(const Polymorphic *Category) {
  return virtualFunction<typename MessageFunction<Library>::Function>(
      Category, Library::Message);
}

static void askForMessage(LibcxxString *Result, Code Error) {
  MessageFunction<Libcxx>{
      cloneOf(messageFunction<Libcxx>(Error.Category), reasons::ErrorCategory)}(
      Result, Error.Category, Error.Value);
}

TMDB_EXPORT void __tmdb_lib_code_message(void *, LibcxxString *Result,
                                         const Code *Error) {
  askForMessage(Result, read(*Error));
}

/// Constructs libc++'s system_error. The library's constructor would ask the
/// category for its message without barriers, unless the error's value is 0. So
/// this builds the whole text itself, passes the value 0, and then puts the
/// real value in.
static void construct(Constructor Construct, SystemError *Object, Code Cause,
                      const char *Prefix) {
  PrivateString Start(Prefix);
  Scratch<char> Text;
  Text.append(Start.data(), Start.size());
  if (Cause.Value) {
    if (Text.size())
      Text.append(": ", 2);
    LibcxxString Message = {};
    askForMessage(&Message, Cause);
    const auto [Characters, Size] = readText(Message);
    copyChars(Text.extend(Size), Characters, Size, CopyFromShared);
    destroy(Message);
  }
  Text.push(0);
  SystemError Built = {};
  Construct(&Built, {0, Cause.Category}, Text.data());
  Built.Cause = Cause;
  adoptMessage(Built.Message, *Built.VirtualTable, Text.size());
  writeShared(*Object, Built);
}

// These also serve the constructors that take a value and a category, which the
// ABI passes just as it does an error_code.

TMDB_EXPORT void __tmdb_lib_system_error(Constructor Construct,
                                         SystemError *Object, Code Cause) {
  construct(Construct, Object, Cause, "");
}

TMDB_EXPORT void __tmdb_lib_system_error_from_text(Constructor Construct,
                                                   SystemError *Object,
                                                   Code Cause,
                                                   const char *Prefix) {
  construct(Construct, Object, Cause, Prefix);
}

TMDB_EXPORT void
__tmdb_lib_system_error_from_string(Constructor Construct, SystemError *Object,
                                    Code Cause, const LibcxxString *Prefix) {
  construct(Construct, Object, Cause, readText(*Prefix).Characters);
}

/// The clone of `message` for one of the library's own categories. Those have
/// no state, so the real function can be called.
template <typename Library>
static auto standardMessage(const Polymorphic *Category, int Value) {
  return Returned<typename Library::String>([&](auto *Result) {
    buildString(MessageFunction<Library>{messageFunction<Library>(Category)},
                Result, Category, Value);
  });
}

template <typename Library>
static void addCategory(const VirtualClones &Clones) {
  Clones.setPure(Library::Name);
  Clones.setPure(Library::Condition);
  Clones.set(Library::MatchesCondition, matchesCondition<Library>);
  Clones.set(Library::MatchesCode, matchesCode);
  Clones.set(Library::Message, standardMessage<Library>);
}

TMDB_IF_PRESENT const Polymorphic *_ZNSt3_V215system_categoryEv();
TMDB_IF_PRESENT const Polymorphic *_ZNSt3_V216generic_categoryEv();
TMDB_IF_PRESENT const Polymorphic *_ZNSt3__115system_categoryEv();
TMDB_IF_PRESENT const Polymorphic *_ZNSt3__116generic_categoryEv();

void tmdb::findCategoryClones(CloneSink Add) {
  addCategory<Libstdcxx>({Add, _ZNSt3_V215system_categoryEv});
  addCategory<Libstdcxx>({Add, _ZNSt3_V216generic_categoryEv});
  addCategory<Libcxx>({Add, _ZNSt3__115system_categoryEv});
  addCategory<Libcxx>({Add, _ZNSt3__116generic_categoryEv});
}
