#include "Stall.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A running thread may be doing useful work, and a sleeping one is not. So a
 * running thread gets this many times as long before it counts as stalled. */
enum { SpinningPerSleep = 8 };
/* A thread that yields in a loop gets almost no processor time on a busy
 * machine, so each switch away from it counts as this much running. */
enum { TimePerPreemption = 100 * Microsecond };

Stall ownStall(void) {
  Stall Own = {.Task = gettid()};
  pthread_getcpuclockid(pthread_self(), &Own.CpuClock);
  return Own;
}

void resetStall(Stall *Watched) {
  *Watched = (Stall){.Task = Watched->Task, .CpuClock = Watched->CpuClock};
}

/* Returns the text after Heading, or an empty string if Status lacks it. */
static const char *statusField(const char *Status, const char *Heading) {
  const char *Found = strstr(Status, Heading);
  return Found ? Found + strlen(Heading) : "";
}

void sampleStall(Stall *Watched, uint64_t Interval) {
  char Path[32], Status[8192] = "";
  snprintf(Path, sizeof Path, "/proc/%d/status", Watched->Task);
  const int File = open(Path, O_RDONLY | O_CLOEXEC);
  if (File >= 0) {
    if (read(File, Status, sizeof Status - 1) < 0)
      Status[0] = '\0';
    close(File);
  }
  const char State = *statusField(Status, "\nState:\t");
  const uint64_t CpuTime = readClock(Watched->CpuClock);
  const uint64_t Preemptions = strtoull(
      statusField(Status, "\nnonvoluntary_ctxt_switches:\t"), NULL, 10);
  if (!Watched->HasSample) {
    Watched->HasSample = true;
    Watched->FirstCpuTime = CpuTime;
    Watched->FirstPreemptions = Preemptions;
  }
  /* Without /proc the state is unknown. The thread then always counts as
   * asleep, which makes the Stall a plain timer. */
  Watched->IsAsleep = !State || State == 'S' || State == 'Z';
  if (Watched->IsAsleep)
    Watched->Asleep += Interval;
  if (CpuTime >= Watched->FirstCpuTime &&
      Preemptions >= Watched->FirstPreemptions)
    Watched->Spinning =
        CpuTime - Watched->FirstCpuTime +
        (Preemptions - Watched->FirstPreemptions) * TimePerPreemption;
}

bool hasStalled(const Stall *Watched, uint64_t Limit) {
  return (Watched->IsAsleep && Watched->Asleep >= Limit) ||
         Watched->Spinning >= Limit * SpinningPerSleep;
}
