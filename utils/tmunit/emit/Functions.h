// Writes routines as C functions.
#ifndef TMDB_UTILS_TMUNIT_EMIT_FUNCTIONS_H
#define TMDB_UTILS_TMUNIT_EMIT_FUNCTIONS_H

#include "utils/tmunit/emit/CText.h"
#include "utils/tmunit/interpreter/Tables.h"

namespace tmunit::c {

/// The program that is being written, which all its functions share.
struct ProgramText {
  Tables &Layout;
  Names Globals = {};
  /// For each variable, the name of the C constant that holds its offset.
  std::vector<std::string> Offsets = {};
  /// The rows of the array `Sites`.
  std::vector<const TmunitSite *> Sites = {};
  std::string Functions = {};
};

/// Appends to Output.Functions, and returns the function's name.
std::string writeFunction(const Routine &Source, ProgramText &Output);

} // namespace tmunit::c

#endif
