// Which types are locks, wrap one, or have some inside.
#ifndef TMDB_CLANG_PLUGIN_LOCKTYPES_H
#define TMDB_CLANG_PLUGIN_LOCKTYPES_H

#include "clang/AST/Type.h"
#include "llvm/ADT/DenseMap.h"

#include <string>

namespace tmdb {

/// Condition variables and semaphores count as locks here, since the checker
/// also needs their names and lifetimes.
class LockTypes {
public:
  /// Also true of a class that consists of one lock.
  bool isLock(clang::QualType Type) { return roleOf(Type) == Role::Lock; }
  /// Whether the class has nothing but a lock, or a pointer to one.
  bool isWrapper(const clang::RecordDecl &Record) {
    return roleOf(Record) != Role::None;
  }
  bool containsLock(clang::QualType Type);

  /// Lists the locks in a static variable, in the form of marker::Locks.
  std::string describeLocks(const clang::VarDecl &Variable);

private:
  /// A Handle consists of one pointer or reference to a lock or to another
  /// handle.
  enum class Role : uint8_t { None, Lock, Handle };

  Role roleOf(clang::QualType Type);
  Role roleOf(const clang::RecordDecl &Record);
  Role roleFromMembers(const clang::RecordDecl &Record);

  llvm::DenseMap<const clang::RecordDecl *, Role> Roles;
  llvm::DenseMap<const clang::RecordDecl *, bool> Containers;
};

bool isInStandardLibrary(const clang::Decl &D);

/// D's name, after that of its class if it is a member.
std::string shortName(const clang::NamedDecl &D);

} // namespace tmdb

#endif
