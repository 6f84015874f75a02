// Recognizes the inline assembly that a transaction may run as it is. This goes
// by the instructions as well as the constraints, since assembly that makes a
// system call, for example, need not mention memory.
#include "passes/InlineAssembly.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/IR/Instructions.h"
#include "llvm/Support/Regex.h"

using namespace llvm;

static bool isKnownLine(StringRef Line) {
  // Code that runs cpuid preserves rbx by exchanging it with an operand. Clang
  // writes the alternatives for two dialects as `$(one$|other$)`.
  static const Regex Known(R"(^(cpuid|xchg(q|\$\(q(\$\|)?\$\))?[[:space:]]+)"
                           R"((%|\$\(%(\$\|)?\$\))rbx, *\$\{[0-9]+:q\})?$)");
  const StringRef Code = Line.split('#').first;
  return all_of(split(Code, ';'),
                [](StringRef Each) { return Known.match(Each.trim()); });
}

bool tmdb::usesOnlyRegisters(const CallBase &Call) {
  const auto &Assembly = *cast<InlineAsm>(Call.getCalledOperand());
  // Empty assembly may clobber memory, since that only restrains the optimizer.
  const bool IsEmpty = StringRef(Assembly.getAsmString()).trim().empty();
  const auto NamesMemory = [&](const InlineAsm::ConstraintInfo &Operand) {
    return Operand.isIndirect ||
           (!IsEmpty && is_contained(Operand.Codes, "{memory}"));
  };
  return !isa<CallBrInst>(Call) &&
         none_of(Assembly.ParseConstraints(), NamesMemory) &&
         all_of(split(Assembly.getAsmString(), '\n'), isKnownLine);
}
