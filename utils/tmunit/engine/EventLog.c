#include "EventLog.h"

#include "Json.h"
#include "Support.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { RingCapacity = 100000 };
/* Without --trace, only a failed run prints its log, and only this much. */
enum { ShownForFailure = 200 };

/* Guards every log. It is not a field, because logs are moved by assignment. */
static pthread_mutex_t LogLock = PTHREAD_MUTEX_INITIALIZER;

void logEvent(EventLog *Log, RunEvent Event) {
  pthread_mutex_lock(&LogLock);
  if (!Log->Events)
    Log->Events = malloc(RingCapacity * sizeof(RunEvent));
  if (!Log->Events)
    refuse("out of memory");
  Log->Events[Log->Count++ % RingCapacity] = Event;
  pthread_mutex_unlock(&LogLock);
}

void freezeEventLogs(void) { pthread_mutex_lock(&LogLock); }

static void nameAddress(const EngineSetup *Setup, const TmunitWord *Address,
                        char *Name, size_t Size) {
  const size_t Offset = (size_t)(Address - Setup->Memory);
  for (size_t I = 0; I < Setup->Program->VariableCount; ++I) {
    const TmunitVariable *Each = &Setup->Program->Variables[I];
    if (Offset - Each->Offset >= Each->Count)
      continue;
    if (Each->IsArray)
      snprintf(Name, Size, "%s[%" PRId64 "]", Each->Name,
               Each->FirstIndex + (TmunitWord)(Offset - Each->Offset));
    else
      snprintf(Name, Size, "%s", Each->Name);
    return;
  }
  snprintf(Name, Size, "word %zu", Offset);
}

void describeEvent(const EngineSetup *Setup, const RunEvent *Event,
                   char Text[EventTextSize]) {
  /* Leaves room for the remark. */
  enum { Size = EventTextSize - 32 };
  char Name[80] = "", Value[24];
  if (Event->Address)
    nameAddress(Setup, Event->Address, Name, sizeof Name);
  snprintf(Value, sizeof Value, "%" PRId64, Event->Value);
  const char *Arrow = Event->Remark ? "" : " -> ";
  const char *Result = Event->Remark ? "" : Value;
  switch (Event->Kind) {
  case BeginEvent:
    snprintf(Text, Size, "begin%s%s", Event->Text ? " " : "",
             Event->Text ? Event->Text : "");
    break;
  case ReadEvent:
    snprintf(Text, Size, "R(%s)%s%s", Name, Arrow, Result);
    break;
  case WriteEvent:
    snprintf(Text, Size, "W(%s,%s)", Name, Value);
    break;
  case LoadEvent:
    snprintf(Text, Size, "%s%s%s", Name, Arrow, Result);
    break;
  case StoreEvent:
    snprintf(Text, Size, "%s = %s", Name, Value);
    break;
  case CommitEvent:
    snprintf(Text, Size, "commit");
    break;
  case AbortEvent:
    snprintf(Text, Size, "A");
    break;
  case LabelEvent:
    snprintf(Text, Size, "@%s", Event->Text);
    break;
  case DelayEvent:
    snprintf(Text, Size, "D(%s)", Value);
    break;
  case TextEvent:
    snprintf(Text, Size, "%s", Event->Text);
    break;
  }
  const size_t Length = strlen(Text);
  if (Event->Remark)
    snprintf(Text + Length, EventTextSize - Length, " %s", Event->Remark);
}

static uint64_t firstShown(const EngineSetup *Setup, const EventLog *Log) {
  const uint64_t Most =
      Setup->Options.PrintsEvents ? RingCapacity : ShownForFailure;
  return Log->Count > Most ? Log->Count - Most : 0;
}

static const RunEvent *eventAt(const EventLog *Log, uint64_t Index) {
  return &Log->Events[Index % RingCapacity];
}

typedef struct LogColumn {
  const char *Heading;
  size_t Width, Start;
} LogColumn;

void printEventLog(const EngineSetup *Setup, FILE *Out, const EventLog *Log) {
  const uint64_t First = firstShown(Setup, Log);
  size_t ColumnCount = 0;
  for (uint64_t I = First; I < Log->Count; ++I)
    if (eventAt(Log, I)->Column >= ColumnCount)
      ColumnCount = eventAt(Log, I)->Column + 1;

  char Text[EventTextSize];
  LogColumn *Columns = allocateZeros(ColumnCount, sizeof *Columns);
  for (uint64_t I = First; I < Log->Count; ++I) {
    const RunEvent *Event = eventAt(Log, I);
    LogColumn *Column = &Columns[Event->Column];
    if (!Column->Heading)
      *Column = (LogColumn){Event->Thread, strlen(Event->Thread), 0};
    describeEvent(Setup, Event, Text);
    if (strlen(Text) > Column->Width)
      Column->Width = strlen(Text);
  }

  enum { Gap = 2 };
  fprintf(Out, "%8s", "step");
  size_t Start = Gap, Printed = 0;
  for (LogColumn *Each = Columns; Each < Columns + ColumnCount; ++Each) {
    if (!Each->Heading)
      continue;
    Each->Start = Start;
    fprintf(Out, "%*s%s", (int)(Start - Printed), "", Each->Heading);
    Printed = Start + strlen(Each->Heading);
    Start += Each->Width + Gap;
  }
  fputc('\n', Out);
  if (First)
    fprintf(Out, "%8s  (%" PRIu64 " earlier steps)\n", "...", First);
  for (uint64_t I = First; I < Log->Count; ++I) {
    const RunEvent *Event = eventAt(Log, I);
    describeEvent(Setup, Event, Text);
    fprintf(Out, "%8" PRIu64 "%*s%s\n", I + 1,
            (int)Columns[Event->Column].Start, "", Text);
  }
  free(Columns);
}

void printJsonEventLog(const EngineSetup *Setup, FILE *Out,
                       const EventLog *Log) {
  const uint64_t First = firstShown(Setup, Log);
  fputc('[', Out);
  for (uint64_t I = First; I < Log->Count; ++I) {
    char Text[EventTextSize];
    describeEvent(Setup, eventAt(Log, I), Text);
    fprintf(Out, "%s\n    {\"step\": %" PRIu64 ", \"thread\": ",
            I == First ? "" : ",", I + 1);
    printJsonString(Out, eventAt(Log, I)->Thread);
    fputs(", \"event\": ", Out);
    printJsonString(Out, Text);
    fputc('}', Out);
  }
  fputc(']', Out);
}
