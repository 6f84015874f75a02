// Runs a specification without a C compiler. This is the engine's back end for
// `tmunit run`.
//
// Tables.h builds the TmunitProgram that the engine takes. Wherever that needs
// code, such as a transaction's body or an invariant, Tables.h describes the
// code as a Routine. Compiler.cpp turns each Routine into the register code of
// Bytecode.h, and the engine calls Machine.cpp to execute it.
//
// `tmunit emit-c` uses Tables.h and Operations.h too, which is why a generated
// program behaves as the interpreter does.
#ifndef TMDB_UTILS_TMUNIT_INTERPRETER_INTERPRETER_H
#define TMDB_UTILS_TMUNIT_INTERPRETER_INTERPRETER_H

#include "utils/tmunit/language/Spec.h"

namespace tmunit {

/// Takes the engine's options and returns the exit status, as tmunitMain does.
/// Call it once in a process.
int interpret(const Spec &Source, const std::string &AdapterFolder, int Count,
              const char *const *Arguments);

} // namespace tmunit

#endif
