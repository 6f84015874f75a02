// Writes a specification as one C file, for `tmunit emit-c`. This is the
// engine's second back end, beside the interpreter.
//
// The file starts with the source of the engine, Prelude.h and Operations.h,
// which Embed.cmake turns into a string when tmunit is built. Then comes a C
// function for each Routine of interpreter/Tables.h: Functions.cpp writes the
// statements, and Expressions.cpp the expressions. Last, Emit.cpp writes the
// TmunitProgram as static tables, and a main that calls tmunitMain.
#ifndef TMDB_UTILS_TMUNIT_EMIT_EMIT_H
#define TMDB_UTILS_TMUNIT_EMIT_EMIT_H

#include "utils/tmunit/language/Spec.h"

namespace tmunit {

/// Returns a whole program, the engine included, that behaves as interpret
/// does.
std::string emitC(const Spec &Source, const std::string &AdapterFolder);

} // namespace tmunit

#endif
