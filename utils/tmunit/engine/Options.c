#include "Options.h"

#include "Support.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

const char *tmunitOptionsHelp(void) {
  return "  --stm NAME|PATH    tmdb (the default), libitm, none, or an "
         "adapter's path\n"
         "  --schedule NAME    Run this schedule, not each in turn\n"
         "  --steps TEXT       Run this schedule, as in 'T#2, U@label, T'\n"
         "  --interleavings    Run every interleaving of the transactions\n"
         "  --bound N          Stop after N interleavings (10000)\n"
         "  --threads A,B      Run the workload, with only these threads\n"
         "  --copies N         Run the workload, with N of each thread (1)\n"
         "  --timeout US       In place of the file's Timeout; 0 for none\n"
         "  --seed N|random    In place of the file's RandomSeed\n"
         "  --patience MS      How long a step sleeps before it is blocked "
         "(4)\n"
         "  --trace            Print each step, even if all holds\n"
         "  --json             Print the results as JSON\n";
}

/* Whether the argument is NAME or NAME=VALUE. */
static bool namesOption(const char *Argument, const char *Name) {
  const size_t Length = strcspn(Argument, "=");
  return Length == strlen(Name) && !strncmp(Argument, Name, Length);
}

static bool hasValue(const char *Argument) {
  static const char *const Names[] = {"--stm",     "--schedule", "--steps",
                                      "--bound",   "--threads",  "--copies",
                                      "--timeout", "--seed",     "--patience"};
  for (size_t I = 0; I < sizeof Names / sizeof *Names; ++I)
    if (namesOption(Argument, Names[I]))
      return true;
  return false;
}

bool tmunitOptionTakesValue(const char *Argument) {
  return hasValue(Argument) && !strchr(Argument, '=');
}

uint64_t parseNumber(const char *What, const char *Text, uint64_t Least,
                     uint64_t Most) {
  char *End;
  errno = 0;
  const uint64_t Value = strtoull(Text, &End, 10);
  if (errno || *Text < '0' || *Text > '9' || *End || Value < Least ||
      Value > Most)
    refuse("%s takes a number from %" PRIu64 " to %" PRIu64 ", not '%s'", What,
           Least, Most, Text);
  return Value;
}

static void setValue(RunOptions *Options, const char *Name, const char *Value) {
  Options->WasBoundGiven |= namesOption(Name, "--bound");
  Options->WasTimeoutGiven |= namesOption(Name, "--timeout");
  if (namesOption(Name, "--stm"))
    Options->Stm = Value;
  else if (namesOption(Name, "--schedule"))
    Options->Schedule = Value;
  else if (namesOption(Name, "--steps"))
    Options->Steps = Value;
  else if (namesOption(Name, "--threads"))
    Options->Threads = Value;
  else if (namesOption(Name, "--copies"))
    Options->Copies = parseNumber("--copies", Value, 1, 1024);
  else if (namesOption(Name, "--bound"))
    Options->Bound = parseNumber("--bound", Value, 1, INT64_MAX);
  else if (namesOption(Name, "--timeout"))
    Options->Timeout = parseNumber("--timeout", Value, 0, INT64_MAX);
  else if (namesOption(Name, "--patience"))
    Options->Patience =
        parseNumber("--patience", Value, 1, 60000) * Millisecond;
  else if (!strcmp(Value, "random"))
    Options->Seed = readClock(CLOCK_REALTIME) % Second;
  else
    Options->Seed = parseNumber("--seed", Value, 0, UINT64_MAX);
}

RunOptions parseOptions(const TmunitProperties *File, int Count,
                        const char *const *Arguments) {
  RunOptions Options = {.Stm = "tmdb",
                        .Seed = File->RandomSeed,
                        .Timeout = File->Timeout,
                        .Bound = 10000,
                        .Patience = 4 * Millisecond,
                        .PrintsEvents = File->EnableTrace || File->TraceOnly};
  for (int I = 0; I < Count; ++I) {
    const char *Argument = Arguments[I];
    if (tmunitOptionTakesValue(Argument)) {
      if (++I == Count)
        refuse("%s needs a value", Argument);
      setValue(&Options, Argument, Arguments[I]);
    } else if (hasValue(Argument)) {
      setValue(&Options, Argument, strchr(Argument, '=') + 1);
    } else if (!strcmp(Argument, "--interleavings")) {
      Options.Interleavings = true;
    } else if (!strcmp(Argument, "--trace")) {
      Options.PrintsEvents = true;
    } else if (!strcmp(Argument, "--json")) {
      Options.Json = true;
    } else if (!strcmp(Argument, "--help") || !strcmp(Argument, "-h")) {
      Options.Help = true;
    } else {
      refuse("unknown option '%s'; --help lists them", Argument);
    }
  }
  Options.AsksForWorkload = Options.Threads || Options.Copies;
  if (!Options.Copies)
    Options.Copies = 1;
  const int Modes = Options.AsksForWorkload + Options.Interleavings +
                    (Options.Schedule != NULL) + (Options.Steps != NULL);
  if (Modes > 1)
    refuse("--schedule, --steps, --interleavings and a workload's --threads "
           "or --copies exclude each other");
  return Options;
}
