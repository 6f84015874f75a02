// The settings that TMDB_OPTIONS controls.
#ifndef TMDB_RT_SUPPORT_OPTIONS_H
#define TMDB_RT_SUPPORT_OPTIONS_H

#include <stdint.h>

namespace tmdb {

struct OptionValues {
#define TMDB_OPTION(Type, Field, Name, Default, Help) Type Field = Default;
#include "support/Options.def"
};

/// Constant once the runtime has started.
inline constinit OptionValues Options;

/// Applies `name=value` pairs, separated by colons, commas or white space.
/// Stops the program at the first that is wrong.
void parseOptions(const char *Text);

void printOptions();

} // namespace tmdb

#endif
