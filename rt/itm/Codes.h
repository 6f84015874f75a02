// What _ITM_beginTransaction returns, the first time and again.
#ifndef TMDB_RT_ITM_CODES_H
#define TMDB_RT_ITM_CODES_H

#include "libitm.h"

namespace tmdb::itm {

inline constexpr uint32_t RunInstrumented =
    a_runInstrumentedCode | a_saveLiveVariables;
inline constexpr uint32_t RunPlain = a_runUninstrumentedCode;
inline constexpr uint32_t RerunInstrumented =
    a_runInstrumentedCode | a_restoreLiveVariables;
inline constexpr uint32_t RerunPlain =
    a_runUninstrumentedCode | a_restoreLiveVariables;

} // namespace tmdb::itm

#endif
