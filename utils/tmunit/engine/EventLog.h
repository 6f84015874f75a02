/* Keeps the latest events of a run, and prints them with a column for each
 * thread. This is the table that --trace and a failed schedule print. */
#ifndef TMUNIT_ENGINE_EVENTLOG_H
#define TMUNIT_ENGINE_EVENTLOG_H

#include "Setup.h"

#include <stdio.h>

typedef enum EventKind {
  BeginEvent,
  /* R and W, through the STM. */
  ReadEvent,
  WriteEvent,
  /* Accesses that bypass the STM. */
  LoadEvent,
  StoreEvent,
  CommitEvent,
  /* The operation A. An abort that the STM decides on is only a Remark or a
   * TextEvent. */
  AbortEvent,
  LabelEvent,
  DelayEvent,
  /* Anything else, such as a check. */
  TextEvent
} EventKind;

/* Something that a thread is about to do, or has done. */
typedef struct RunEvent {
  EventKind Kind;
  /* The number and the heading of the thread's column. */
  size_t Column;
  const char *Thread;
  const TmunitWord *Address;
  /* The value that is read or written, a label's index, or a delay's units. */
  TmunitWord Value;
  /* A label, a transaction that begins, or the whole of a TextEvent. */
  const char *Text;
  /* If set, the operation did not complete, and this says why. */
  const char *Remark;
} RunEvent;

typedef struct EventLog {
  /* A ring, in which new events overwrite the oldest. Null while Count is 0. */
  RunEvent *Events;
  /* Includes the events that have been overwritten. */
  uint64_t Count;
} EventLog;

/* Any thread may call this. */
void logEvent(EventLog *Log, RunEvent Event);
/* Makes every later logEvent wait for ever, so that a log can be printed while
 * other threads still run. */
void freezeEventLogs(void);

enum { EventTextSize = 160 };
/* Spells an event, as in `R(x) -> 5`. */
void describeEvent(const EngineSetup *Setup, const RunEvent *Event,
                   char Text[EventTextSize]);
void printEventLog(const EngineSetup *Setup, FILE *Out, const EventLog *Log);
void printJsonEventLog(const EngineSetup *Setup, FILE *Out,
                       const EventLog *Log);

#endif
