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

/// Makes up the type of a class, such as std::string, that a program's
/// debugging information may only declare, since the library's own defines it.
/// For any other name, the type has size 0.
DataType undefinedLibraryType(llvm::StringRef Name);

} // namespace tmdb

#endif
