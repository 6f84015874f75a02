// Parses and lists the options.
#include "support/Options.h"

#include "support/FunctionRef.h"
#include "support/Report.h"
#include "support/System.h"

#include <algorithm>
#include <ctype.h>
#include <span>
#include <stdio.h>
#include <string.h>
#include <string_view>

using std::string_view;

namespace tmdb {

/// Only this much of a misspelt word is compared and quoted.
static constexpr size_t MaxWordLength = 64;

namespace {
/// The start of a word, as a C string.
struct Excerpt {
  explicit Excerpt(string_view Word) {
    std::copy_n(Word.begin(), std::min(Word.size(), MaxWordLength), Text);
  }
  char Text[MaxWordLength + 1] = {};
};
} // namespace

size_t editDistance(string_view Word, string_view Candidate) {
  const size_t Length = std::min(Word.size(), MaxWordLength);
  size_t Row[MaxWordLength + 1];
  for (size_t I = 0; I <= Length; ++I)
    Row[I] = I;
  for (const char Letter : Candidate) {
    size_t Diagonal = Row[0]++;
    for (size_t I = 1; I <= Length; ++I) {
      const size_t Replace =
          Diagonal +
          (tolower(static_cast<unsigned char>(Word[I - 1])) == Letter ? 0 : 1);
      Diagonal = Row[I];
      Row[I] = std::min({Replace, Row[I] + 1, Row[I - 1] + 1});
    }
  }
  return Row[Length];
}

/// The candidate of which Word could be a misspelling, or null.
static const char *nearest(string_view Word,
                           std::span<const char *const> Candidates) {
  const char *Best =
      *std::ranges::min_element(Candidates, {}, [&](const char *Candidate) {
        return editDistance(Word, Candidate);
      });
  return editDistance(Word, Best) <= strlen(Best) / 2 ? Best : nullptr;
}

static void parseValue(const char *Name, string_view Text, bool &Value) {
  // The words that mean true are at the odd positions.
  static constexpr const char *Words[] = {"0",  "1",   "false", "true",
                                          "no", "yes", "off",   "on"};
  const auto *Found = std::ranges::find(Words, Text);
  if (Found == std::end(Words)) {
    if (const char *Meant = nearest(Text, Words))
      usageError("TMDB_OPTIONS: invalid value '%s' for '%s', which is 0 or 1; "
                 "did you mean '%s'?",
                 Excerpt(Text).Text, Name, Meant);
    usageError("TMDB_OPTIONS: invalid value '%s' for '%s', which is 0 or 1",
               Excerpt(Text).Text, Name);
  }
  Value = (Found - Words) % 2 != 0;
}

static void parseValue(const char *Name, string_view Text, uint32_t &Value) {
  bool Valid = !Text.empty();
  Value = 0;
  for (const char Digit : Text)
    Valid = Valid && Digit >= '0' && Digit <= '9' &&
            !__builtin_mul_overflow(Value, 10, &Value) &&
            !__builtin_add_overflow(Value, Digit - '0', &Value);
  if (!Valid)
    usageError("TMDB_OPTIONS: invalid value '%s' for '%s', which is a number "
               "from 0 to %u",
               Excerpt(Text).Text, Name, UINT32_MAX);
}

static void parseValue(string_view Text, const char *&Value) {
  // Copy the text, since the program may overwrite its environment.
  auto *Copy = static_cast<char *>(mapPages(Text.size() + 1, "an option"));
  std::ranges::copy(Text, Copy);
  Value = Copy;
}

static size_t parseChoice(const char *Name, string_view Text,
                          std::span<const char *const> Choices) {
  const auto Found = std::ranges::find(Choices, Text);
  if (Found != Choices.end())
    return Found - Choices.begin();
  if (const char *Meant = nearest(Text, Choices))
    usageError("TMDB_OPTIONS: invalid value '%s' for '%s'; did you mean '%s'?",
               Excerpt(Text).Text, Name, Meant);
  char List[MaxWordLength] = "";
  for (const char *Choice : Choices) {
    const size_t Length = strlen(List);
    snprintf(List + Length, sizeof(List) - Length, " %s", Choice);
  }
  usageError("TMDB_OPTIONS: invalid value '%s' for '%s', which is one of:%s",
             Excerpt(Text).Text, Name, List);
}

static Excerpt spell(const Option &Which, uint32_t Value) {
  Excerpt Spelt(Which.Is == Option::Choice ? Which.Choices[Value] : "");
  if (Which.Is != Option::Choice)
    snprintf(Spelt.Text, sizeof(Spelt.Text), "%u", Value);
  return Spelt;
}

template <typename Type> static Type &variableOf(const Option &Which) {
  return *static_cast<Type *>(Which.Variable);
}

static Excerpt spellValue(const Option &Which) {
  if (Which.Is != Option::Text)
    return spell(Which, Which.Is == Option::Number
                            ? variableOf<uint32_t>(Which)
                            : variableOf<uint8_t>(Which));
  const char *Value = variableOf<const char *>(Which);
  Excerpt Quoted("");
  snprintf(Quoted.Text, sizeof(Quoted.Text), "'%.*s%s'", int{MaxWordLength - 5},
           Value, strlen(Value) > MaxWordLength - 5 ? "..." : "");
  return Quoted;
}

[[gnu::weak, gnu::visibility("hidden")]] extern const Option
    ToolOptionsBegin[] __asm__("__start_tmdb_options"),
    ToolOptionsEnd[] __asm__("__stop_tmdb_options");

static void forEachOption(FunctionRef<void(const Option &)> Visit) {
  static constexpr Option Own[] = {
#define TMDB_OPTION(Type, Field, Name, Default, Help)                          \
  {Options.Field, Name, static_cast<Type>(Default), Help},
#include "support/Options.def"
  };
  std::ranges::for_each(Own, Visit);
  std::for_each(ToolOptionsBegin, ToolOptionsEnd, Visit);
}

static const Option &nearestOption(string_view Key) {
  const Option *Best = nullptr;
  forEachOption([&](const Option &Each) {
    if (!Best || editDistance(Key, Each.Name) < editDistance(Key, Best->Name))
      Best = &Each;
  });
  return *Best;
}

static const Option &optionNamed(string_view Key) {
  const Option &Best = nearestOption(Key);
  if (Key == Best.Name)
    return Best;
  if (nearest(Key, {&Best.Name, 1}))
    usageError("TMDB_OPTIONS: unknown option '%s'; did you mean '%s'?",
               Excerpt(Key).Text, Best.Name);
  usageError("TMDB_OPTIONS: unknown option '%s'; help=1 lists the options",
             Excerpt(Key).Text);
}

static void setOption(string_view Key, string_view Value) {
  const Option &Which = optionNamed(Key);
  if (Value.empty())
    usageError("TMDB_OPTIONS: '%s' needs a value, as in '%s=%s'", Which.Name,
               Which.Name,
               Which.Is == Option::Text ? "TEXT" : spell(Which, 1).Text);
  if (Which.Is == Option::Flag)
    parseValue(Which.Name, Value, variableOf<bool>(Which));
  else if (Which.Is == Option::Number)
    parseValue(Which.Name, Value, variableOf<uint32_t>(Which));
  else if (Which.Is == Option::Choice)
    variableOf<uint8_t>(Which) = parseChoice(Which.Name, Value, Which.Choices);
  else
    parseValue(Value, variableOf<const char *>(Which));
}

static constexpr char Separators[] = ":, \t\r\n";

/// The length of the `name=value` pair at Text. In the value of a text option,
/// `::` is part of a qualified name and does not end the pair, unless another
/// pair follows it.
static size_t measurePair(const char *Text) {
  size_t Length = strcspn(Text, Separators);
  const string_view Key(Text, strcspn(Text, "="));
  if (Key.size() > Length || nearestOption(Key).Is != Option::Text)
    return Length;
  while (string_view(Text + Length).starts_with("::")) {
    const string_view Next(Text + Length + 2,
                           strcspn(Text + Length + 2, Separators));
    if (Next.empty() || Next.find('=') != string_view::npos)
      break;
    Length += 2 + Next.size();
  }
  return Length;
}

/// Applies the pair at Text, and returns its end.
static const char *parseOption(const char *Text) {
  const string_view Pair(Text, measurePair(Text));
  const string_view Key(Text, std::min(Pair.find('='), Pair.size()));
  const char *Value = std::min(Key.end() + 1, Pair.end());
  if (*Value == '\'' || *Value == '"') {
    const char *Close = strchr(Value + 1, *Value);
    if (!Close)
      usageError("TMDB_OPTIONS: the value of '%s' lacks its closing %c",
                 Excerpt(Key).Text, *Value);
    if (!strchr(Separators, Close[1]))
      usageError("TMDB_OPTIONS: the value of '%s' goes on after its closing %c",
                 Excerpt(Key).Text, *Value);
    setOption(Key, {Value + 1, Close});
    return Close + 1;
  }
  if (Pair.find(';') != string_view::npos || Pair.find('=') != Pair.rfind('='))
    usageError("TMDB_OPTIONS: cannot read '%s'; separate options with colons, "
               "commas or spaces, and quote a value that has = or ;",
               Excerpt(Pair).Text);
  setOption(Key, {Value, Pair.end()});
  return Pair.end();
}

static void refuseWithHtm(bool IsGiven, const char *Option, const char *Why) {
  if (IsGiven)
    usageError("TMDB_OPTIONS: '%s' contradicts 'htm=emulated', %s", Option,
               Why);
}

static void checkLineCount(const char *Name, uint32_t Lines) {
  constexpr uint32_t MostLines = 1 << 20;
  if (Lines > MostLines)
    usageError("TMDB_OPTIONS: invalid value '%u' for '%s', which is a number "
               "from 0 to %u",
               Lines, Name, MostLines);
}

/// Checks the other options against htm=emulated, and sets those that it
/// implies. Each argument says whether the user gave that option, since a mere
/// default is no contradiction.
static void settleHtm(bool NamesAcquire, bool NamesWrites, bool NamesSolo) {
  constexpr const char *IsLazy = "whose writes wait for the commit";
  constexpr const char *RequesterWins = "where the later access to a line wins";
  refuseWithHtm(NamesAcquire && Options.Acquire == AcquireOption::Eager,
                "acquire=eager", IsLazy);
  refuseWithHtm(NamesWrites && Options.Writes == WritesOption::Through,
                "writes=through", IsLazy);
  refuseWithHtm(Options.Reads == ReadsOption::Visible, "reads=visible",
                RequesterWins);
  refuseWithHtm(Options.Manager == ManagerOption::Priority, "manager=priority",
                RequesterWins);
  refuseWithHtm(NamesSolo && Options.Solo, "solo=1",
                "which a lone thread would bypass");
  checkLineCount("htm_read_lines", Options.HtmReadLines);
  checkLineCount("htm_write_lines", Options.HtmWriteLines);
  Options.Acquire = AcquireOption::Lazy;
  Options.Solo = false;
}

/// Sticky reads work only with the other defaults. If another option rules them
/// out, this makes reads invisible, or reports an error if the user asked for
/// sticky ones.
static void settleReads(bool NamesReads) {
  const char *Other = Options.Htm == HtmOption::Emulated       ? "htm=emulated"
                      : Options.Acquire == AcquireOption::Lazy ? "acquire=lazy"
                      : Options.Writes == WritesOption::Back   ? "writes=back"
                      : Options.Manager == ManagerOption::Priority
                          ? "manager=priority"
                      : !Options.Privatization ? "privatization=0"
                      : !Options.Extend        ? "extend=0"
                                               : nullptr;
  if (!Other || Options.Reads != ReadsOption::Sticky)
    return;
  if (NamesReads)
    usageError(
        "TMDB_OPTIONS: 'reads=sticky' contradicts '%s'; leave 'reads' out",
        Other);
  Options.Reads = ReadsOption::Invisible;
}

void parseOptions(const char *Text) {
  bool NamesReads = false, NamesAcquire = false, NamesWrites = false,
       NamesSolo = false;
  for (Text += strspn(Text, Separators); *Text;
       Text += strspn(Text, Separators)) {
    NamesWrites |= string_view(Text).starts_with("writes=");
    NamesAcquire |= string_view(Text).starts_with("acquire=");
    NamesReads |= string_view(Text).starts_with("reads=");
    NamesSolo |= string_view(Text).starts_with("solo=");
    Text = parseOption(Text);
  }
  settleReads(NamesReads);
  if (Options.Htm == HtmOption::Emulated)
    settleHtm(NamesAcquire, NamesWrites, NamesSolo);
  if (Options.Turns == TurnsOption::Always && !Options.Solo)
    usageError("TMDB_OPTIONS: 'turns=always' needs 'solo=1' and 'htm=off', "
               "since a thread runs solo in its turn");
  if (Options.Acquire != AcquireOption::Lazy)
    return;
  if (NamesWrites && Options.Writes == WritesOption::Through)
    usageError("TMDB_OPTIONS: 'writes=through' needs 'acquire=eager', since "
               "memory cannot change before it is locked");
  Options.Writes = WritesOption::Back;
}

template <typename Choice> static const char *spell(Choice Value) {
  return Spellings<Choice>[static_cast<size_t>(Value)];
}

void spellAlgorithm(char *Text, size_t Size) {
  snprintf(
      Text, Size,
      "acquire=%s:writes=%s:reads=%s:privatization=%d:extend=%d:manager=%s%s",
      spell(Options.Acquire), spell(Options.Writes), spell(Options.Reads),
      Options.Privatization, Options.Extend, spell(Options.Manager),
      Options.Htm == HtmOption::Emulated ? ":htm=emulated" : "");
}

void printOptions() {
  printLine("tmdb options, set as TMDB_OPTIONS=name=value:name=value");
  forEachOption([](const Option &Each) {
    printLine("  %s=%s (default %s)\n      %s", Each.Name,
              spellValue(Each).Text,
              Each.Is == Option::Text ? "''" : spell(Each, Each.Default).Text,
              Each.Help);
  });
}

} // namespace tmdb
