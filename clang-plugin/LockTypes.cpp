// Which types are locks, wrap one, or have some inside.
#include "clang-plugin/LockTypes.h"

#include "tmdb/abi/LockProbes.h"
#include "clang/AST/ASTContext.h"
#include "clang/AST/DeclCXX.h"
#include "clang/AST/RecordLayout.h"

#define TMDB_NEEDS_CLANG
#include "passes/LLVMVersions.h"

using namespace clang;
using namespace tmdb;

static StringRef nameOf(const RecordDecl &Record) {
  if (const TypedefNameDecl *Alias = Record.getTypedefNameForAnonDecl())
    return Alias->getName();
  return Record.getName();
}

static bool isKnownLock(const RecordDecl &Record) {
  static constexpr llvm::StringLiteral OfC[] = {
      "pthread_mutex_t", "pthread_rwlock_t",
      "pthread_cond_t",  "mtx_t",
      "cnd_t",           "sem_t"};
  static constexpr llvm::StringLiteral OfCxx[] = {"mutex",
                                                  "recursive_mutex",
                                                  "timed_mutex",
                                                  "recursive_timed_mutex",
                                                  "shared_mutex",
                                                  "shared_timed_mutex",
                                                  "condition_variable",
                                                  "condition_variable_any",
                                                  "counting_semaphore"};
  return Record.isInStdNamespace() ? is_contained(OfCxx, nameOf(Record))
                                   : is_contained(OfC, nameOf(Record));
}

/// A pthread_spinlock_t is an int, so only the name of its typedef identifies
/// it.
static bool isSpinLock(QualType Type) {
  while (const auto *Alias = Type->getAs<TypedefType>()) {
    if (Alias->getDecl()->getName() == "pthread_spinlock_t")
      return true;
    Type = Alias->desugar();
  }
  return false;
}

/// The class or struct of Type, or null unless it has a layout.
static const RecordDecl *completeRecord(QualType Type) {
  const RecordDecl *Record = Type->getAsRecordDecl();
  return Record && Record->isCompleteDefinition() && !Record->isInvalidDecl() &&
                 !Record->isDependentType()
             ? Record
             : nullptr;
}

static ArrayRef<CXXBaseSpecifier> basesOf(const RecordDecl &Record) {
  const auto *Class = dyn_cast<CXXRecordDecl>(&Record);
  return Class ? ArrayRef(Class->bases_begin(), Class->bases_end())
               : ArrayRef<CXXBaseSpecifier>();
}

bool tmdb::isInStandardLibrary(const Decl &D) {
  const NamespaceDecl *Outermost = dyn_cast<NamespaceDecl>(&D);
  for (const DeclContext *In = D.getDeclContext(); In; In = In->getParent())
    if (const auto *Namespace = dyn_cast<NamespaceDecl>(In))
      Outermost = Namespace;
  if (Outermost)
    return Outermost->getName() == "std" || Outermost->getName() == "__gnu_cxx";
  const auto *Function = dyn_cast<FunctionDecl>(&D);
  return Function && Function->getIdentifier() &&
         Function->getName().starts_with("__gthread_");
}

std::string tmdb::shortName(const NamedDecl &D) {
  const auto *Class = dyn_cast<RecordDecl>(D.getDeclContext());
  while (Class && Class->isAnonymousStructOrUnion())
    Class = dyn_cast<RecordDecl>(Class->getDeclContext());
  if (!Class || nameOf(*Class).empty())
    return D.getNameAsString();
  return (nameOf(*Class) + "::" + D.getNameAsString()).str();
}

LockTypes::Role LockTypes::roleOf(QualType Type) {
  if (isSpinLock(Type))
    return Role::Lock;
  const RecordDecl *Record = completeRecord(Type);
  return Record ? roleOf(*Record) : Role::None;
}

LockTypes::Role LockTypes::roleOf(const RecordDecl &Record) {
  // The entry also ends the recursion of a class that points to itself.
  if (const auto [Known, IsNew] = Roles.try_emplace(&Record); !IsNew)
    return Known->second;
  const Role Result =
      isKnownLock(Record) ? Role::Lock : roleFromMembers(Record);
  return Roles[&Record] = Result;
}

LockTypes::Role LockTypes::roleFromMembers(const RecordDecl &Record) {
  // A function object that refers to a lock is the user's code, not a guard.
  if (const auto *Class = dyn_cast<CXXRecordDecl>(&Record))
    if (Class->isLambda() || Class->isDynamicClass() ||
        any_of(Class->methods(), [](const CXXMethodDecl *Method) {
          return Method->getOverloadedOperator() == OO_Call;
        }))
      return Role::None;

  SmallVector<QualType> Members;
  for (const CXXBaseSpecifier &Base : basesOf(Record))
    if (const auto *Class = Base.getType()->getAsCXXRecordDecl();
        !Class || !Class->isEmpty())
      Members.push_back(Base.getType());
  for (const FieldDecl *Field : Record.fields())
    Members.push_back(Field->getType());
  if (Members.size() != 1)
    return Role::None;
  if (!Members[0]->isPointerType() && !Members[0]->isReferenceType())
    return roleOf(Members[0]);
  return roleOf(Members[0]->getPointeeType()) == Role::None ? Role::None
                                                            : Role::Handle;
}

bool LockTypes::containsLock(QualType Type) {
  while (const ArrayType *Array = Type->getAsArrayTypeUnsafe())
    Type = Array->getElementType();
  if (isLock(Type))
    return true;
  const RecordDecl *Record = completeRecord(Type);
  if (!Record)
    return false;
  if (const auto Known = Containers.find(Record); Known != Containers.end())
    return Known->second;
  const bool Result = any_of(basesOf(*Record),
                             [&](const CXXBaseSpecifier &Base) {
                               return containsLock(Base.getType());
                             }) ||
                      any_of(Record->fields(), [&](const FieldDecl *Field) {
                        return containsLock(Field->getType());
                      });
  return Containers[Record] = Result;
}

namespace {

/// Nested structs can have exponentially many members. The locks beyond this
/// number get their names from the expressions that use them.
constexpr unsigned MostMembers = 4096;

class LockLister {
public:
  LockLister(LockTypes &Types, const ASTContext &Ctx)
      : Types(Types), Ctx(Ctx) {}

  struct Path {
    std::string Name;
    int64_t Offset = 0;
    std::string Dimensions = {};
  };

  void addObject(QualType Type, Path At);

  std::string Lines;

private:
  void addMembers(const RecordDecl &Record, const Path &At);
  void addBase(const CXXRecordDecl &Base, CharUnits Offset, Path At);

  LockTypes &Types;
  const ASTContext &Ctx;
  unsigned Members = 0;
};

void LockLister::addObject(QualType Type, Path At) {
  if (!Types.containsLock(Type) || ++Members > MostMembers)
    return;
  if (const ConstantArrayType *Array = Ctx.getAsConstantArrayType(Type)) {
    const QualType Element = Array->getElementType();
    At.Name += {'[', abi::IndexPlaceholder, ']'};
    At.Dimensions +=
        (" " + Twine(Ctx.getTypeSizeInChars(Element).getQuantity()) + " " +
         Twine(Array->getZExtSize()))
            .str();
    if (!Array->isZeroSize())
      addObject(Element, std::move(At));
  } else if (Types.isLock(Type)) {
    Lines += ((Lines.empty() ? "" : "\n") + At.Name + " " + Twine(At.Offset) +
              At.Dimensions)
                 .str();
  } else if (const RecordDecl *Record = completeRecord(Type)) {
    addMembers(*Record, At);
    if (const auto *Class = dyn_cast<CXXRecordDecl>(Record))
      for (const CXXBaseSpecifier &Base : Class->vbases()) {
        const CXXRecordDecl *Virtual = Base.getType()->getAsCXXRecordDecl();
        addBase(*Virtual,
                Ctx.getASTRecordLayout(Class).getVBaseClassOffset(Virtual), At);
      }
  }
}

void LockLister::addBase(const CXXRecordDecl &Base, CharUnits Offset, Path At) {
  At.Offset += Offset.getQuantity();
  const QualType Type = typeOfClass(Base);
  if (isKnownLock(Base))
    addObject(Type, std::move(At));
  else if (Types.containsLock(Type) && ++Members <= MostMembers)
    addMembers(Base, At);
}

void LockLister::addMembers(const RecordDecl &Record, const Path &At) {
  // The other classes of the library have no members that a user would know.
  const bool IsStandard = isInStandardLibrary(Record);
  const bool IsArray = IsStandard && nameOf(Record) == "array";
  if (IsStandard && !IsArray && nameOf(Record) != "pair")
    return;

  const ASTRecordLayout &Layout = Ctx.getASTRecordLayout(&Record);
  for (const CXXBaseSpecifier &Base : basesOf(Record))
    if (const auto *Class = Base.getType()->getAsCXXRecordDecl();
        !Base.isVirtual())
      addBase(*Class, Layout.getBaseClassOffset(Class), At);
  for (const FieldDecl *Field : Record.fields()) {
    Path Inner = At;
    Inner.Offset += Ctx
                        .toCharUnitsFromBits(static_cast<int64_t>(
                            Layout.getFieldOffset(Field->getFieldIndex())))
                        .getQuantity();
    if (!IsArray && Field->getIdentifier())
      Inner.Name += "." + Field->getNameAsString();
    addObject(Field->getType(), std::move(Inner));
  }
}

} // namespace

std::string LockTypes::describeLocks(const VarDecl &Variable) {
  LockLister Lister(*this, Variable.getASTContext());
  if (Variable.getIdentifier())
    Lister.addObject(Variable.getType(), {shortName(Variable)});
  return std::move(Lister.Lines);
}
