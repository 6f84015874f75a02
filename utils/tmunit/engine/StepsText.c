#include "StepsText.h"

#include "Schedule.h"

#include <stdlib.h>
#include <string.h>

static Goal parseGoal(const TmunitProgram *Program, char *Text) {
  Goal Parsed = {.Step = {.Transaction = TmunitNone, .Label = TmunitNone}};
  char *Mark = Text + strcspn(Text, "@#");
  const char Kind = *Mark;
  *Mark = '\0';
  for (size_t I = 0; I < Program->TransactionCount; ++I)
    if (!strcmp(Program->Transactions[I].Name, Text))
      Parsed.Step.Transaction = (int)I;
  if (Parsed.Step.Transaction == TmunitNone)
    refuse("--steps: there is no transaction '%s'", Text);
  if (Kind == '#')
    Parsed.Operations =
        parseNumber("--steps: '#'", Mark + 1, 1, MaxOperationsInStep);
  if (Kind != '@')
    return Parsed;
  const TmunitTransaction *Named =
      &Program->Transactions[Parsed.Step.Transaction];
  for (size_t I = 0; I < Named->LabelCount; ++I)
    if (!strcmp(Named->Labels[I], Mark + 1))
      Parsed.Step.Label = (int)I;
  if (Parsed.Step.Label == TmunitNone)
    refuse("--steps: %s has no label '%s'", Text, Mark + 1);
  return Parsed;
}

void runStepsText(Checker *Checks, const char *Text) {
  const size_t Size = strlen(Text) + 1;
  char *Copy = memcpy(allocateZeros(Size, 1), Text, Size), *Rest;
  Goal *Goals = allocateZeros(Size, sizeof(Goal));
  size_t Count = 0;
  for (char *Word = strtok_r(Copy, ", ", &Rest); Word;
       Word = strtok_r(NULL, ", ", &Rest))
    Goals[Count++] = parseGoal(Checks->Base.Setup->Program, Word);
  free(Copy);
  runGoals(Checks, "steps", NULL, Goals, Count);
}
