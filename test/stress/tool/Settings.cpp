// Parses the command line.
#include "Settings.h"

#include "support/Options.h"

#include <charconv>
#include <cstdio>
#include <cstdlib>
#include <string_view>

namespace tmdb::stress {

static constexpr struct {
  const char *Name;
  uint64_t Settings::*Field;
  uint64_t Least, Most;
  const char *Help;
} Numbers[] = {
    {"--seed", &Settings::Seed, 0, UINT64_MAX, "of all random choices"},
    {"--threads", &Settings::Threads, 1, 1024, "that run at once"},
    {"--transactions", &Settings::Transactions, 1, UINT64_MAX, "at least"},
    {"--yield-every", &Settings::YieldEvery, 0, INT32_MAX, "steps; 0: never"},
    {"--spin-every", &Settings::SpinEvery, 0, INT32_MAX, "steps; 0: never"},
    {"--timeout", &Settings::TimeoutSeconds, 1, INT32_MAX, "seconds a round"},
    {"--privatization", &Settings::Privatization, 0, 1, "rely on it"},
    {"--inline", &Settings::InlineBarriers, 0, 1, "use inline barriers"}};

static constexpr struct {
  const char *Name;
  Fault Which;
} Faults[] = {{"skip-validation", Fault::SkipValidation},
              {"skip-extension-check", Fault::SkipExtensionCheck},
              {"unlock-early", Fault::UnlockEarly},
              {"skip-quiescence", Fault::SkipQuiescence},
              {"skip-proxy-quiescence", Fault::SkipProxyQuiescence},
              {"ignore-readers", Fault::IgnoreReaders},
              {"ignore-lines", Fault::IgnoreLines},
              {"skip-telling", Fault::SkipTelling},
              {"skip-telling-on-abort", Fault::SkipTellingOnAbort},
              {"mark-first", Fault::MarkFirst},
              {"skip-turn-quiescence", Fault::SkipTurnQuiescence}};

bool isPlanted(Fault Which) { return Given.RuntimeFault == Which; }

static void printUsage(FILE *To) {
  fputs("Usage: tmdb-stress [OPTION]...\n", To);
  for (const auto &Option : Numbers)
    fprintf(To, "  %s=%lu  %s (%lu to %lu)\n", Option.Name,
            Settings().*Option.Field, Option.Help, Option.Least, Option.Most);
  fputs("  --fault=NAME  plant one of: hoist-reads hang", To);
  for (const auto &Known : Faults)
    fprintf(To, " %s", Known.Name);
  fputs("\n  --check  only check the history on standard input\n", To);
}

static bool plant(std::string_view Name) {
  for (const auto &Known : Faults)
    if (Name == Known.Name) {
      Given.RuntimeFault = Known.Which;
      return true;
    }
  if (Name == "hoist-reads")
    return Given.HoistsReads = true;
  return Given.Hangs = Name == "hang";
}

static bool readArgument(std::string_view Text) {
  if (Text == "--check")
    return Given.ChecksInput = true;
  const size_t Equals = Text.find('=');
  if (Equals == std::string_view::npos)
    return false;
  const std::string_view Name = Text.substr(0, Equals);
  const std::string_view Value = Text.substr(Equals + 1);
  for (const auto &Option : Numbers)
    if (Name == Option.Name) {
      uint64_t &Field = Given.*Option.Field;
      const auto [End, Error] =
          std::from_chars(Value.begin(), Value.end(), Field);
      return Error == std::errc() && End == Value.end() &&
             Field >= Option.Least && Field <= Option.Most;
    }
  return Name == "--fault" && plant(Value);
}

void readCommandLine(int Count, char **Arguments) {
  for (int I = 1; I != Count; ++I) {
    if (Arguments[I] == std::string_view("--help")) {
      printUsage(stdout);
      exit(0);
    }
    if (Arguments[I] == std::string_view("--version")) {
      puts("tmdb-stress " TMDB_VERSION);
      exit(0);
    }
    if (!readArgument(Arguments[I])) {
      fprintf(stderr, "tmdb-stress: bad option or value: %s\n", Arguments[I]);
      printUsage(stderr);
      exit(2);
    }
  }
  if (isPlanted(Fault::IgnoreLines) && Options.Htm != HtmOption::Emulated) {
    fputs("tmdb-stress: ignore-lines needs TMDB_OPTIONS=htm=emulated\n",
          stderr);
    exit(2);
  }
  if (isPlanted(Fault::IgnoreReaders) &&
      Options.Reads != ReadsOption::Visible) {
    fputs("tmdb-stress: ignore-readers needs TMDB_OPTIONS=reads=visible\n",
          stderr);
    exit(2);
  }
  if (Given.Privatization && !Options.Privatization)
    fputs("tmdb-stress: warning: this runtime gives privatization up, so "
          "expect a violation without --privatization=0\n",
          stderr);
}

} // namespace tmdb::stress
