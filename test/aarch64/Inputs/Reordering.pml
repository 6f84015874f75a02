/* Two threads whose steps take effect in any order that AArch64 allows.

   A store there becomes visible to all other processors at once, so one memory
   will do. A step may overtake an earlier one of its thread unless an acquire, a
   release or a fence forbids that. A processor also keeps steps that depend on
   each other in order. The model does not, so it allows more than any does.

   Each thread's first step accesses a variable of its own, and its last step
   the other thread's. The steps between access neither. orders.py writes
   Cases.h, which chooses the steps. */

#define Load 1
#define Store 2
/* ldapr, which may overtake a release; and ldar, which may not. */
#define WeakAcquire 3
#define Acquire 4
#define Release 5
/* dmb ishld, and dmb ish. */
#define LoadFence 6
#define Fence 7

#define isLoad(S) (S == Load || S == WeakAcquire || S == Acquire)
#define isStore(S) (S == Store || S == Release)
#define holdsBack(Earlier, Later)                                              \
  (Earlier == WeakAcquire || Earlier == Acquire || Earlier == LoadFence ||     \
   Earlier == Fence || Later == Release || Later == Fence ||                   \
   (Earlier == Release && Later == Acquire) ||                                 \
   (isLoad(Earlier) && Later == LoadFence))

#define MostSteps 32
typedef Thread {
  /* 0 once it has taken effect. */
  byte Steps[MostSteps];
  byte Count;
  /* Whether its first access came after the other thread's last. */
  bool CameAfter;
};
Thread Threads[2];
/* For each variable: whether it was stored, and whether loaded before that. */
bool Memory[2], SawOld[2];
short Case;

#include "Cases.h"

#define Own Threads[Self]

proctype execute(bit Self) {
  byte Next, Earlier, Step;
  byte Left = Own.Count;
  do
  :: atomic {
       Left > 0 ->
       do
       :: Next + 1 < Own.Count -> Next++
       :: break
       od;
       Step = Own.Steps[Next];
       do
       :: Earlier < Next && (!Own.Steps[Earlier] ||
                             !holdsBack(Own.Steps[Earlier], Step)) -> Earlier++
       :: else -> break
       od;
       if
       :: Step && Earlier == Next ->
          if
          :: Next == 0 && isLoad(Step) -> Own.CameAfter = Memory[Self]
          :: Next == 0 && isStore(Step) ->
             Own.CameAfter = SawOld[Self];
             Memory[Self] = true
          :: Next + 1 == Own.Count && isLoad(Step) ->
             SawOld[1 - Self] = !Memory[1 - Self]
          :: Next + 1 == Own.Count && isStore(Step) -> Memory[1 - Self] = true
          :: else
          fi;
          Own.Steps[Next] = 0;
          Left--
       :: else
       fi;
       Next = 0; Earlier = 0; Step = 0
     }
  :: else -> break
  od
}

init {
  atomic { chooseCase(); run execute(0); run execute(1) }
  _nr_pr == 1;
  /* Each came after the other, which the protocol relies on never to happen. */
  if
  :: Threads[0].CameAfter && Threads[1].CameAfter ->
     c_code { printf("cycle %d\n", now.Case); }
  :: else
  fi
}
