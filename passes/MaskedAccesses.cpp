// Rewrites x86's intrinsics as LLVM's generic ones, which LLVM can take apart.
#include "passes/MaskedAccesses.h"

#include "llvm/ADT/StringSwitch.h"
#include "llvm/Analysis/TargetTransformInfo.h"
#include "llvm/Analysis/VectorUtils.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/PassInstrumentation.h"
#include "llvm/Transforms/Scalar/ScalarizeMaskedMemIntrin.h"

using namespace llvm;
using namespace tmdb;

namespace {

/// The forms of intrinsic. The comment on each lists its operands.
enum class Form {
  None,
  Generic,
  /// Address.
  Load,
  /// Address, mask.
  MaskedLoad,
  /// Address, mask, value.
  MaskedStore,
  /// Value, mask, address.
  ByteStore,
  /// Address, value, mask.
  NarrowingStore,
  /// Value for the lanes that are off, base, indices, mask, scale.
  Gather,
  /// Base, mask, indices, value, scale.
  Scatter,
};

Form formOf(const IntrinsicInst &Call) {
  StringRef Name = Call.getCalledFunction()->getName();
  return StringSwitch<Form>(Name)
      .StartsWith("llvm.masked.", Form::Generic)
      .Case("llvm.x86.sse3.ldu.dq", Form::Load)
      .Case("llvm.x86.avx.ldu.dq.256", Form::Load)
      .StartsWith("llvm.x86.avx.maskload.", Form::MaskedLoad)
      .StartsWith("llvm.x86.avx2.maskload.", Form::MaskedLoad)
      .StartsWith("llvm.x86.avx.maskstore.", Form::MaskedStore)
      .StartsWith("llvm.x86.avx2.maskstore.", Form::MaskedStore)
      .Case("llvm.x86.sse2.maskmov.dqu", Form::ByteStore)
      .StartsWith("llvm.x86.avx512.mask.pmov",
                  Name.contains(".mem.") ? Form::NarrowingStore : Form::None)
      .StartsWith("llvm.x86.avx2.gather.", Form::Gather)
      .StartsWith("llvm.x86.avx512.mask.gather", Form::Gather)
      .StartsWith("llvm.x86.avx512.mask.scatter", Form::Scatter)
      .Default(Form::None);
}

unsigned lanesOf(const Value *Vector) {
  return cast<FixedVectorType>(Vector->getType())->getNumElements();
}

class Generalizer {
public:
  explicit Generalizer(IntrinsicInst &Call) : Call(Call), B(&Call) {}

  /// Returns the replacement.
  Value *run();

private:
  Value *operand(unsigned Index) { return Call.getArgOperand(Index); }
  Value *firstLanes(Value *Vector, unsigned Lanes);
  Value *maskOf(Value *Mask, unsigned Lanes);
  Value *addresses(Value *Base, unsigned Lanes);
  Value *store(Value *Stored, Value *Address, Value *Mask);
  Value *narrow(Value *Wide);
  Value *gather();
  Value *scatter();

  IntrinsicInst &Call;
  IRBuilder<> B;
};

Value *Generalizer::firstLanes(Value *Vector, unsigned Lanes) {
  return B.CreateShuffleVector(Vector, createSequentialMask(0, Lanes, 0));
}

/// Converts a mask to a vector of booleans. AVX-512 has a bit for each lane,
/// and the older instruction sets use the sign of each lane.
Value *Generalizer::maskOf(Value *Mask, unsigned Lanes) {
  auto *Vector = dyn_cast<VectorType>(Mask->getType());
  Type *Integers =
      Vector ? VectorType::getInteger(Vector)
             : FixedVectorType::get(B.getInt1Ty(),
                                    Mask->getType()->getIntegerBitWidth());
  return firstLanes(B.CreateIsNeg(B.CreateBitCast(Mask, Integers)), Lanes);
}

Value *Generalizer::addresses(Value *Base, unsigned Lanes) {
  const uint64_t Scale = cast<ConstantInt>(operand(4))->getZExtValue();
  return B.CreateGEP(ArrayType::get(B.getInt8Ty(), Scale), Base,
                     firstLanes(operand(2), Lanes));
}

Value *Generalizer::store(Value *Stored, Value *Address, Value *Mask) {
  return B.CreateMaskedStore(Stored, Address, Align(1),
                             maskOf(Mask, lanesOf(Stored)));
}

/// Narrows a vector as the intrinsic would. Its name has pmov (truncate), pmovs
/// (saturate) or pmovus (saturate unsigned), and then letters for the two
/// widths, as in `.qb.mem`.
Value *Generalizer::narrow(Value *Wide) {
  const StringRef Name = Call.getCalledFunction()->getName();
  const unsigned Bits =
      8U << StringRef("bwd").find(Name[Name.find(".mem") - 1]);
  const unsigned WideBits = Wide->getType()->getScalarSizeInBits();
  auto Clamp = [&](Intrinsic::ID How, const APInt &Limit) {
    Wide = B.CreateBinaryIntrinsic(How, Wide,
                                   ConstantInt::get(Wide->getType(), Limit));
  };
  if (Name.contains("pmovus."))
    Clamp(Intrinsic::umin, APInt::getMaxValue(Bits).zext(WideBits));
  if (Name.contains("pmovs.")) {
    Clamp(Intrinsic::smin, APInt::getSignedMaxValue(Bits).sext(WideBits));
    Clamp(Intrinsic::smax, APInt::getSignedMinValue(Bits).sext(WideBits));
  }
  return B.CreateTrunc(Wide, Wide->getType()->getWithNewBitWidth(Bits));
}

/// With fewer indices than lanes, the rest of the result is zero.
Value *Generalizer::gather() {
  const unsigned Lanes = std::min(lanesOf(&Call), lanesOf(operand(2)));
  Value *Otherwise = firstLanes(operand(0), Lanes);
  Value *Gathered =
      B.CreateMaskedGather(Otherwise->getType(), addresses(operand(1), Lanes),
                           Align(1), maskOf(operand(3), Lanes), Otherwise);
  return B.CreateShuffleVector(Gathered,
                               Constant::getNullValue(Gathered->getType()),
                               createSequentialMask(0, lanesOf(&Call), 0));
}

Value *Generalizer::scatter() {
  const unsigned Lanes = std::min(lanesOf(operand(3)), lanesOf(operand(2)));
  return B.CreateMaskedScatter(firstLanes(operand(3), Lanes),
                               addresses(operand(0), Lanes), Align(1),
                               maskOf(operand(1), Lanes));
}

Value *Generalizer::run() {
  switch (formOf(Call)) {
  case Form::None:
  case Form::Generic:
    return &Call;
  case Form::Load:
    return B.CreateAlignedLoad(Call.getType(), operand(0), Align(1));
  case Form::MaskedLoad:
    return B.CreateMaskedLoad(Call.getType(), operand(0), Align(1),
                              maskOf(operand(1), lanesOf(&Call)),
                              Constant::getNullValue(Call.getType()));
  case Form::MaskedStore:
    return store(operand(2), operand(0), operand(1));
  case Form::ByteStore:
    return store(operand(0), operand(2), operand(1));
  case Form::NarrowingStore:
    return store(narrow(operand(1)), operand(0), operand(2));
  case Form::Gather:
    return gather();
  case Form::Scatter:
    return scatter();
  }
  llvm_unreachable("unknown form");
}

} // namespace

bool tmdb::isMaskedAccess(const IntrinsicInst &Call) {
  return formOf(Call) != Form::None &&
         none_of(Call.args(), [](const Value *Argument) {
           const Type *Given = Argument->getType();
           return Given->isScalableTy() ||
                  (Given->isPtrOrPtrVectorTy() &&
                   Given->getPointerAddressSpace() != 0);
         });
}

void tmdb::scalarizeMaskedAccesses(Function &F) {
  bool Found = false;
  for (Instruction &I : make_early_inc_range(instructions(F))) {
    auto *Call = dyn_cast<IntrinsicInst>(&I);
    if (!Call || !isMaskedAccess(*Call))
      continue;
    Found = true;
    if (Value *Generic = Generalizer(*Call).run(); Generic != Call) {
      Call->replaceAllUsesWith(Generic);
      Call->eraseFromParent();
    }
  }
  if (!Found)
    return;
  // LLVM's pass scalarizes what the target has no instruction for. It is given
  // no target here, so it scalarizes everything.
  FunctionAnalysisManager Analyses;
  Analyses.registerPass([] { return PassInstrumentationAnalysis(); });
  Analyses.registerPass([] { return DominatorTreeAnalysis(); });
  Analyses.registerPass([] { return TargetIRAnalysis(); });
  ScalarizeMaskedMemIntrinPass().run(F, Analyses);
}
