// Finds the file to which a program's debugging information has been moved.
#ifndef TMDB_RDM_REPORTS_DEBUGFILE_H
#define TMDB_RDM_REPORTS_DEBUGFILE_H

#include "llvm/Object/ObjectFile.h"

namespace tmdb {

/// Looks for the file by the build ID or the debug link of Program, which is at
/// Path. The result has no binary if there is no such file, or if it is of
/// another build.
llvm::object::OwningBinary<llvm::object::ObjectFile>
findDebugFile(const llvm::object::ObjectFile &Program, llvm::StringRef Path);

} // namespace tmdb

#endif
