// How the runtime and the commands show a stack: which frames are a library's,
// and how paths and C++ names are shortened. Nothing here allocates.
#ifndef TMDB_AREAS_FRAMES_H
#define TMDB_AREAS_FRAMES_H

#include <algorithm>
#include <span>
#include <string_view>

namespace tmdb::frames {

namespace detail {
inline bool startsWithAny(std::string_view Text,
                          std::initializer_list<std::string_view> Prefixes) {
  return std::ranges::any_of(
      Prefixes, [&](std::string_view Each) { return Text.starts_with(Each); });
}

/// The length of the bracketed part that Text begins with.
inline size_t lengthOfGroup(std::string_view Text) {
  int Depth = 0;
  for (size_t I = 0; I != Text.size(); ++I) {
    const char Letter = Text[I];
    Depth += Letter == '<' || Letter == '(' || Letter == '[' || Letter == '{';
    Depth -= Letter == '>' || Letter == ')' || Letter == ']' || Letter == '}';
    if (!Depth)
      return I + 1;
  }
  return Text.size();
}

/// The length of the operator's name that Text begins with, or 0.
inline size_t lengthOfOperator(std::string_view Text) {
  constexpr std::string_view Word = "operator";
  if (detail::startsWithAny(Text, {"operator()", "operator[]"}))
    return Word.size() + 2;
  if (!Text.starts_with(Word))
    return 0;
  const size_t End =
      std::min(Text.starts_with("operator ")
                   ? Text.find('(')
                   : Text.find_first_not_of("+-*/%^&|~!=<>,", Word.size()),
               Text.size());
  return End == Word.size() ? 0 : End;
}
} // namespace detail

// The next two functions write their result into the buffer Room, and return
// that part of it. If Room might be too small, they return their input as it
// is.

/// Removes each `.` from a path, and each `..` together with the folder before
/// it. A `..` with no folder before it stays. The file system is not consulted.
inline std::string_view tidyPath(std::string_view Path, std::span<char> Room) {
  if (Path.size() >= Room.size())
    return Path;
  size_t Size = 0, Removable = 0;
  if (Path.starts_with('/'))
    Room[Size++] = '/';
  while (!Path.empty()) {
    const std::string_view Part(Path.begin(), std::ranges::find(Path, '/'));
    Path.remove_prefix(std::min(Part.size() + 1, Path.size()));
    if (Part == ".." && Removable) {
      --Removable;
      do
        --Size;
      while (Size && Room[Size - 1] != '/');
    } else if (!Part.empty() && Part != ".") {
      Removable += Part != "..";
      Size = std::ranges::copy(Part, &Room[Size]).out - Room.data();
      Room[Size++] = '/';
    }
  }
  return {Room.data(), Size > 1 ? Size - 1 : Size};
}

/// Shortens a demangled name, by dropping its result type, its parameters and
/// any long template arguments. For example, `void (anonymous
/// namespace)::run<int>(int)::$_0::operator()() const` becomes
/// `run<int>::lambda`.
inline std::string_view shortName(std::string_view Name, std::span<char> Room) {
  using detail::startsWithAny;
  constexpr size_t LongestArguments = 24;
  // The name can grow to twice its length, because "$_0" becomes "lambda".
  if (2 * Name.size() > Room.size())
    return Name;
  size_t Size = 0;
  const auto Add = [&](std::string_view Text) {
    Size = std::ranges::copy(Text, Room.data() + Size).out - Room.data();
  };
  const auto Skip = [&](std::string_view Text) {
    const bool IsThere = Name.starts_with(Text);
    Name.remove_prefix(IsThere ? Text.size() : 0);
    return IsThere;
  };
  const auto Take = [&](size_t Length) {
    const std::string_view Part(Name.begin(),
                                Name.begin() + std::min(Length, Name.size()));
    Name.remove_prefix(Part.size());
    return Part;
  };
  while (!Name.empty()) {
    const std::string_view Done(Room.data(), Size);
    const bool StartsPart = Done.empty() || Done.ends_with("::");
    if (Skip("(anonymous namespace)::") || Skip(" const") ||
        Skip(" volatile") || Skip(" &&") || Skip(" &") ||
        (Done == "std::" && (Skip("__1::") || Skip("__cxx11::"))) ||
        (Done.ends_with("lambda") && Skip("::operator()")))
      continue;
    if (StartsPart && startsWithAny(Name, {"$_", "'lambda", "{lambda"})) {
      Take(Name[0] == '{'   ? detail::lengthOfGroup(Name)
           : Name[0] == '$' ? Name.find_first_not_of("0123456789", 2)
                            : std::max<size_t>(Name.find('\'', 1) + 1, 1));
      Add("lambda");
    } else if (StartsPart && detail::lengthOfOperator(Name)) {
      Add(Take(detail::lengthOfOperator(Name)));
    } else if (Name[0] == '<') {
      const std::string_view Arguments = Take(detail::lengthOfGroup(Name));
      Add(Arguments.size() > LongestArguments ? "<...>" : Arguments);
    } else if (Name[0] == '(' || Name[0] == '[') {
      Take(detail::lengthOfGroup(Name));
    } else if (Skip(" ")) {
      // A space ends the result type, so drop all that came before it. The
      // exception is a space before a suffix, such as " (.cold)".
      if (!startsWithAny(Name, {"(.", "[", "<"}))
        Size = 0;
    } else {
      Add(Take(1));
    }
  }
  return {Room.data(), Size};
}

/// Whether the file is a header of the system, the compiler or the C++ library.
inline bool isSystemHeader(std::string_view File) {
  return detail::startsWithAny(File, {"/usr/include/", "/usr/lib/"}) ||
         File.find("/include/c++/") != std::string_view::npos;
}

/// Whether a frame belongs to the C or C++ library, or to a system header.
/// Function comes from shortName and File from tidyPath. An unknown argument is
/// empty.
inline bool isLibraryFrame(std::string_view Function, std::string_view File,
                           std::string_view Module) {
  using detail::startsWithAny;
  Module.remove_prefix(Module.rfind('/') + 1);
  if (startsWithAny(Module, {"libc.so", "libstdc++.so", "libc++.so",
                             "libc++abi.so", "libgcc_s.so", "ld-linux"}))
    return true;
  if (!File.empty())
    return isSystemHeader(File);
  return Function == "_start" || Function == "start_thread" ||
         startsWithAny(Function, {"std::", "__"});
}

} // namespace tmdb::frames

#endif
