// The settings that TMDB_OPTIONS controls.
#ifndef TMDB_RT_SUPPORT_OPTIONS_H
#define TMDB_RT_SUPPORT_OPTIONS_H

#include <array>
#include <span>
#include <stddef.h>
#include <stdint.h>
#include <string_view>

namespace tmdb {

enum class TurnsOption : uint8_t { Auto, Always, Never };
enum class AcquireOption : uint8_t { Eager, Lazy };
enum class WritesOption : uint8_t { Through, Back };
enum class ReadsOption : uint8_t { Sticky, Invisible, Visible };
enum class ManagerOption : uint8_t { Backoff, Timeout, Priority };
enum class HtmOption : uint8_t { Off, Emulated };

template <typename Choice> inline constexpr std::nullptr_t Spellings = {};
#define TMDB_SPELLINGS(Choice, ...)                                            \
  template <> inline constexpr std::array Spellings<Choice> = {__VA_ARGS__}
TMDB_SPELLINGS(TurnsOption, "auto", "always", "never");
TMDB_SPELLINGS(AcquireOption, "eager", "lazy");
TMDB_SPELLINGS(WritesOption, "through", "back");
TMDB_SPELLINGS(ReadsOption, "sticky", "invisible", "visible");
TMDB_SPELLINGS(ManagerOption, "backoff", "timeout", "priority");
TMDB_SPELLINGS(HtmOption, "off", "emulated");

/// Describes an option to the parser. The default of a text option is always
/// empty.
struct Option {
  enum Kind : uint8_t { Flag, Number, Choice, Text };

  template <typename Type>
  constexpr Option(Type &Variable, const char *Name, Type Initial,
                   const char *Help)
      : Name(Name), Help(Help), Variable(&Variable) {
    if constexpr (!std::is_pointer_v<Type>) {
      Is = std::is_same_v<Type, bool> ? Flag : Number;
      Default = static_cast<uint32_t>(Initial);
    }
    if constexpr (std::is_enum_v<Type>) {
      Is = Choice;
      Choices = Spellings<Type>;
    }
  }

  const char *Name, *Help;
  void *Variable;
  std::span<const char *const> Choices;
  Kind Is = Text;
  uint32_t Default = 0;
};

/// Defines a variable that TMDB_OPTIONS sets, for a tool. The linker gathers
/// these, so a runtime accepts only the options of the tools that it holds.
#define TMDB_TOOL_OPTION(Type, Variable, Name, Default, Help)                  \
  inline constinit std::type_identity_t<Type> Variable = Default;              \
  [[gnu::used, gnu::retain, gnu::section("tmdb_options"),                      \
    clang::no_sanitize("address")]] inline constinit Option                    \
  Variable##Entry(Variable, Name, static_cast<Type>(Default), Help)

struct OptionValues {
#define TMDB_OPTION(Type, Field, Name, Default, Help) Type Field = Default;
#include "support/Options.def"
};

/// Constant once the runtime has started.
inline constinit OptionValues Options;

/// Applies `name=value` pairs, separated by colons, commas or white space.
/// A value may be in single or double quotes. Stops the program at the first
/// that is wrong.
void parseOptions(const char *Text);

void printOptions();

/// The number of edits that turn Word into Candidate, for suggesting
/// corrections. It ignores the case of Word, and all but its start if it is
/// very long.
size_t editDistance(std::string_view Word, std::string_view Candidate);

/// Writes the options that choose the algorithm to Text, as `name=value` pairs.
void spellAlgorithm(char *Text, size_t Size);

} // namespace tmdb

#endif
