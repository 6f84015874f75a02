// Several std::strings, each of which is a datum. Either each thread has one,
// or all share 256. A block drops a string's first line and appends a new one.

#include "Data.h"

#include <string>

using namespace bench;

constexpr unsigned SharedTexts = 256;
constexpr unsigned Lines = 8;
constexpr unsigned LineLength = 24;

static struct alignas(Isolated) {
  std::string Text;
} Texts[OwnData ? MaxThreads : SharedTexts];

static unsigned textsInUse() { return OwnData ? ThreadCount : SharedTexts; }

/// A line repeats one letter.
static void appendLine(std::string &Text, char Letter) {
  Text.append(LineLength - 1, Letter);
  Text += '\n';
}

void bench::setUp(Random &) {
  for (unsigned I = 0; I < textsInUse(); ++I) {
    // The spare room keeps two strings off one cache line.
    Texts[I].Text.reserve(Lines * LineLength + Isolated);
    for (unsigned Line = 0; Line < Lines; ++Line)
      appendLine(Texts[I].Text, 'a');
  }
}

/// The checksum is the sum of the lines' letters, counted from 'a'.
long bench::operate(Random &Generator, unsigned Thread) {
  const unsigned Index = OwnData ? Thread : Generator.below(SharedTexts);
  const char Added = char('a' + Generator.below(26));
  std::string &Text = Texts[Index].Text;
  char Dropped = 0;
  atomically(Index, Index, [&] {
    Dropped = Text.front();
    Text.erase(0, Text.find('\n') + 1);
    appendLine(Text, Added);
  });
  return Added - Dropped;
}

const char *bench::findViolation(long Change) {
  for (unsigned I = 0; I < textsInUse(); ++I) {
    const std::string &Text = Texts[I].Text;
    std::string Expected;
    for (std::size_t Start = 0; Start < Text.size(); Start += LineLength) {
      appendLine(Expected, Text[Start]);
      Change -= Text[Start] - 'a';
    }
    if (Text != Expected || Text.size() != Lines * LineLength)
      return "a string does not consist of its lines";
  }
  return Change == 0 ? nullptr : "the strings do not match the updates";
}
