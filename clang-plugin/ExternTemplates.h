// Gives bodies to functions that `extern template` leaves to another file.
#ifndef TMDB_CLANG_PLUGIN_EXTERNTEMPLATES_H
#define TMDB_CLANG_PLUGIN_EXTERNTEMPLATES_H

namespace clang {
class Sema;
} // namespace clang

namespace tmdb {

/// Call at the end of the file. Instantiates the functions of extern templates
/// that the file uses, so that they can be cloned. Of the system's templates,
/// this covers only strings, containers, streams and what those ask of a
/// locale.
void instantiateExternTemplates(clang::Sema &S);

/// The same for a file without transactions, whose functions another file's
/// blocks may call. Only the standard strings and streams need it, since the
/// link finds the program's own instantiations. The passes make these functions
/// external again, once they have embedded the file's code.
void instantiateStringsForEmbedding(clang::Sema &S);

} // namespace tmdb

#endif
