// Replaces one access of any width and alignment with barrier calls.
#include "passes/BarrierEmitter.h"

#include "passes/Optimizations.h"
#include "passes/RuntimeCalls.h"

#include "tmdb/abi/EntryPoints.h"

using namespace llvm;
using namespace tmdb;

/// For a range of more pieces than this, one range barrier is no slower than a
/// barrier for each piece, and takes much less code.
static constexpr size_t MostPieces = 4;

static constexpr StringLiteral CheckRead = "__asan_loadN";
static constexpr StringLiteral CheckWrite = "__asan_storeN";

/// The integer type in which a single barrier can carry a value of Type, or
/// null if there is none.
IntegerType *BarrierEmitter::wordTypeFor(Type *Type) {
  const DataLayout &Layout = M.getDataLayout();
  uint64_t Size = Layout.getTypeStoreSize(Type);
  if (Size > sizeof(abi::Word) || !isPowerOf2_64(Size))
    return nullptr;
  IntegerType *Integer = B.getIntNTy(Size * 8);
  return CastInst::isBitOrNoopPointerCastable(Type, Integer, Layout) ? Integer
                                                                     : nullptr;
}

/// InlineBarriersPass reads this alignment to tell whether the barrier can have
/// a fast path.
static void noteAlignment(CallInst &Barrier, Align Alignment) {
  Barrier.addParamAttr(
      0, Attribute::getWithAlignment(Barrier.getContext(), Alignment));
}

/// Under AddressSanitizer, checks the address explicitly, since the sanitizer
/// cannot see the access that the runtime makes.
void BarrierEmitter::checkAddress(StringRef Check, Place Where, Value *Size) {
  if (At.getFunction()->hasFnAttribute(Attribute::SanitizeAddress))
    callByName(B, Check, B.getVoidTy(),
               {B.CreatePtrToInt(Where.Pointer, B.getInt64Ty()), Size});
}

Value *BarrierEmitter::readInteger(IntegerType *Type, Place From) {
  assert(wordTypeFor(Type) && "a barrier reads 1, 2, 4 or 8 bytes");
  if (!From.IsShared)
    return B.CreateAlignedLoad(Type, From.Pointer, From.Alignment);
  Value *Size = B.getInt64(Type->getBitWidth() / 8);
  checkAddress(CheckRead, From, Size);
  CallInst *Read = B.CreateCall(
      declare(M, Entry::Read),
      {From.Pointer, Size, Metadata.site(At, abi::SiteKind::Read)});
  noteAlignment(*Read, From.Alignment);
  return B.CreateTrunc(Read, Type);
}

void BarrierEmitter::writeInteger(Value *Value, Place To) {
  assert(wordTypeFor(Value->getType()) &&
         "a barrier writes 1, 2, 4 or 8 bytes");
  if (!To.IsShared) {
    B.CreateAlignedStore(Value, To.Pointer, To.Alignment);
    return;
  }
  llvm::Value *Size = B.getInt64(Value->getType()->getIntegerBitWidth() / 8);
  checkAddress(CheckWrite, To, Size);
  CallInst *Write =
      B.CreateCall(declare(M, Entry::Write),
                   {To.Pointer, B.CreateZExt(Value, B.getInt64Ty()), Size,
                    Metadata.site(At, abi::SiteKind::Write)});
  noteAlignment(*Write, To.Alignment);
}

BarrierEmitter::Place BarrierEmitter::temporary(Type *Type, Align Alignment) {
  Alignment = std::max(Alignment, Align(sizeof(abi::Word)));
  return {new AllocaInst(Type, 0, nullptr, Alignment, "tmdb.value",
                         At.getFunction()->getEntryBlock().begin()),
          Alignment, false};
}

Value *BarrierEmitter::load(Type *Type, Place From) {
  if (IntegerType *Integer = wordTypeFor(Type))
    return B.CreateBitOrPointerCast(readInteger(Integer, From), Type);
  Place Copy = temporary(Type, From.Alignment);
  copy(Copy, From, B.getInt64(M.getDataLayout().getTypeStoreSize(Type)));
  return B.CreateAlignedLoad(Type, Copy.Pointer, Copy.Alignment);
}

void BarrierEmitter::store(Value *Value, Place To) {
  Type *Type = Value->getType();
  if (IntegerType *Integer = wordTypeFor(Type))
    return writeInteger(B.CreateBitOrPointerCast(Value, Integer), To);
  Place Copy = temporary(Type, To.Alignment);
  B.CreateAlignedStore(Value, Copy.Pointer, Copy.Alignment);
  copy(To, Copy, B.getInt64(M.getDataLayout().getTypeStoreSize(Type)));
}

/// The aligned pieces of a short range, or none if it is long or unknown.
SmallVector<BarrierEmitter::Piece> BarrierEmitter::split(Value *Size,
                                                         Align Alignment) {
  auto *Constant = dyn_cast<ConstantInt>(Size);
  if (!Constant)
    return {};
  SmallVector<Piece> Pieces;
  uint64_t Total = Constant->getLimitedValue();
  for (uint64_t Offset = 0; Offset != Total; Offset += Pieces.back().Size) {
    if (Pieces.size() == MostPieces)
      return {};
    uint64_t Bytes = std::min<uint64_t>(
        {sizeof(abi::Word), Alignment.value(), bit_floor(Total - Offset)});
    Pieces.push_back({Offset, static_cast<unsigned>(Bytes)});
  }
  if (!Pieces.empty() && !applies(Optimization::SplitRanges))
    return {};
  return Pieces;
}

BarrierEmitter::Place BarrierEmitter::part(Place Whole, Piece P) {
  if (P.Offset)
    Whole.Pointer =
        B.CreateConstGEP1_64(B.getInt8Ty(), Whole.Pointer, P.Offset);
  Whole.Alignment = commonAlignment(Whole.Alignment, P.Offset);
  return Whole;
}

void BarrierEmitter::copy(Place To, Place From, Value *Size) {
  auto Limit = [](Place P) {
    return P.IsShared ? P.Alignment : Align(sizeof(abi::Word));
  };
  SmallVector<Piece> Pieces = split(Size, std::min(Limit(To), Limit(From)));
  if (Pieces.empty()) {
    Size = B.CreateZExtOrTrunc(Size, B.getInt64Ty());
    checkAddress(CheckRead, From, Size);
    checkAddress(CheckWrite, To, Size);
    uint32_t Mode = (From.IsShared ? abi::CopyFromShared : 0U) |
                    (To.IsShared ? abi::CopyToShared : 0U);
    B.CreateCall(declare(M, Entry::Copy),
                 {To.Pointer, From.Pointer, Size, B.getInt32(Mode),
                  Metadata.site(At, abi::SiteKind::Copy)});
    return;
  }
  SmallVector<Value *, MostPieces> Values;
  for (Piece P : Pieces)
    Values.push_back(readInteger(B.getIntNTy(P.Size * 8), part(From, P)));
  for (auto [P, Value] : zip(Pieces, Values))
    writeInteger(Value, part(To, P));
}

void BarrierEmitter::fill(Place To, Value *Byte, Value *Size) {
  assert(To.IsShared && "the runtime treats what it fills as shared");
  SmallVector<Piece> Pieces = split(Size, To.Alignment);
  if (Pieces.empty()) {
    Size = B.CreateZExtOrTrunc(Size, B.getInt64Ty());
    checkAddress(CheckWrite, To, Size);
    B.CreateCall(declare(M, Entry::Fill),
                 {To.Pointer, B.CreateZExt(Byte, B.getInt32Ty()), Size,
                  Metadata.site(At, abi::SiteKind::Write)});
  }
  for (Piece P : Pieces) {
    unsigned Bits = P.Size * 8;
    writeInteger(B.CreateMul(B.CreateZExt(Byte, B.getIntNTy(Bits)),
                             B.getInt(APInt::getSplat(Bits, APInt(8, 1)))),
                 part(To, P));
  }
}
