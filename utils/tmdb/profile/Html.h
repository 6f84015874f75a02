// Writes a profile as one web page that needs no other file and no network.
#ifndef TMDB_UTILS_TMDB_PROFILE_HTML_H
#define TMDB_UTILS_TMDB_PROFILE_HTML_H

#include "llvm/Support/JSON.h"

namespace tmdb {

/// The page embeds Report, which is the object that `tmdb report --json`
/// prints.
void writeHtml(llvm::raw_ostream &Out, const llvm::json::Value &Report);

} // namespace tmdb

#endif
