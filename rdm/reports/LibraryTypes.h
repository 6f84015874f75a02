// Shows the classes of libstdc++ and libc++ as their users think of them.
#ifndef TMDB_RDM_REPORTS_LIBRARYTYPES_H
#define TMDB_RDM_REPORTS_LIBRARYTYPES_H

#include "rdm/reports/DataType.h"

#include "llvm/ADT/StringRef.h"

namespace tmdb {

/// If the record with that qualified name is the standard library's, hides the
/// names of its inner layers, and calls its fields by their role, as in
/// `(size)`. A smart pointer becomes its pointer, and a container gets Holds.
void simplifyLibraryType(llvm::StringRef Name, DataType &Record);

/// Stands in for a class that only the library's own debugging information may
/// define. It has no size if the name is not one of those.
DataType undefinedLibraryType(llvm::StringRef Name);

} // namespace tmdb

#endif
