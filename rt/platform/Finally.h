// A clean-up for code that is compiled without exceptions.
#ifndef TMDB_RT_PLATFORM_FINALLY_H
#define TMDB_RT_PLATFORM_FINALLY_H

#include "platform/Processor.h"

#include <unwind.h>

namespace tmdb {

template <void (*Finish)()>
_Unwind_Reason_Code finishWhenUnwound(int, _Unwind_Action Actions,
                                      _Unwind_Exception_Class,
                                      _Unwind_Exception *, _Unwind_Context *) {
  if (Actions & _UA_CLEANUP_PHASE)
    Finish();
  return _URC_CONTINUE_UNWIND;
}

/// Calls Finish after Work, even if that throws or its thread is cancelled.
template <void (*Finish)()>
[[gnu::noinline]] void callAndFinish(void (*Work)(void *), void *Argument) {
  // The unwinder calls a frame's personality routine as it passes the frame, so
  // make finishWhenUnwound the routine of this one. 0x1b says that its address
  // is encoded as a relative one, in four bytes.
  __asm__ volatile(".cfi_personality 0x1b, %c0"
                   :
                   : TMDB_SYMBOL_OPERAND(&finishWhenUnwound<Finish>));
  Work(Argument);
  Finish();
}

} // namespace tmdb

#endif
