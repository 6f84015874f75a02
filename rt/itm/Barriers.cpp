// libitm's ABI: the barriers. Their names carry hints, which <libitm.h>
// explains. Only the hint that a read is for a write makes a difference here.
#include "lib/Library.h"
#include "libitm.h"

#include <algorithm>
#include <string.h>

using namespace tmdb;

// A member of a packed structure may lie across words. Values go by reference,
// since only code compiled for AVX can pass the widest.

template <typename Type> static void read(Type &Value, const void *Address) {
  if constexpr (sizeof(Type) <= sizeof(Word)) {
    const Word Bits = addressOf(Address) % sizeof(Type) == 0
                          ? readWithinWord(Address, sizeof(Type))
                          : __tmdb_read(Address, sizeof(Type), nullptr);
    memcpy(&Value, &Bits, sizeof(Type));
  } else {
    __tmdb_copy(&Value, Address, sizeof(Type), CopyFromShared, nullptr);
  }
}

template <typename Type>
static void readForWrite(Type &Value, const void *Address) {
  if (sizeof(Type) > sizeof(Word) || addressOf(Address) % sizeof(Type))
    return read(Value, Address);
  const Word Bits = __tmdb_read_for_write(Address, sizeof(Type), nullptr);
  memcpy(&Value, &Bits, std::min(sizeof(Type), sizeof(Word)));
}

template <typename Type> static void write(void *Address, const Type &Value) {
  if constexpr (sizeof(Type) <= sizeof(Word)) {
    Word Bits = 0;
    memcpy(&Bits, &Value, sizeof(Type));
    __tmdb_write(Address, Bits, sizeof(Type), nullptr);
  } else {
    __tmdb_copy(Address, &Value, sizeof(Type), CopyToShared, nullptr);
  }
}

void _ITM_LB(const void *Start, size_t Size) {
  savePrivate(const_cast<void *>(Start), Size);
}

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are not expressions.
#define TMDB_DEFINE_READ(Name, How, Type, Target)                              \
  Target Type Name(const Type *Address) {                                      \
    Type Value;                                                                \
    How(Value, Address);                                                       \
    return Value;                                                              \
  }
#define TMDB_DEFINE_WRITE(Name, Type, Target)                                  \
  Target void Name(Type *Address, Type Value) { write(Address, Value); }
// NOLINTEND(bugprone-macro-parentheses)

#define TMDB_DEFINE_BARRIERS(T, Target)                                        \
  TMDB_DEFINE_READ(_ITM_R##T, read, _ITM_TYPE_##T, Target)                     \
  TMDB_DEFINE_READ(_ITM_RaR##T, read, _ITM_TYPE_##T, Target)                   \
  TMDB_DEFINE_READ(_ITM_RaW##T, read, _ITM_TYPE_##T, Target)                   \
  TMDB_DEFINE_READ(_ITM_RfW##T, readForWrite, _ITM_TYPE_##T, Target)           \
  TMDB_DEFINE_WRITE(_ITM_W##T, _ITM_TYPE_##T, Target)                          \
  TMDB_DEFINE_WRITE(_ITM_WaR##T, _ITM_TYPE_##T, Target)                        \
  TMDB_DEFINE_WRITE(_ITM_WaW##T, _ITM_TYPE_##T, Target)                        \
  void _ITM_L##T(const _ITM_TYPE_##T *Address) {                               \
    _ITM_LB(Address, sizeof(_ITM_TYPE_##T));                                   \
  }
TMDB_ITM_FOR_EACH_TYPE(TMDB_DEFINE_BARRIERS)

/// Reads and Writes are parts of the function's name, such as "Rt" and "Wn".
/// The second letter is t if that side needs barriers.
static void *copy(void *To, const void *From, size_t Size, const char *Reads,
                  const char *Writes) {
  __tmdb_copy(To, From, Size,
              (Reads[1] == 't' ? uint32_t{CopyFromShared} : 0) |
                  (Writes[1] == 't' ? uint32_t{CopyToShared} : 0),
              nullptr);
  return To;
}

#define TMDB_DEFINE_COPIES(R, W)                                               \
  void *_ITM_memcpy##R##W(void *To, const void *From, size_t Size) {           \
    return copy(To, From, Size, #R, #W);                                       \
  }                                                                            \
  void *_ITM_memmove##R##W(void *To, const void *From, size_t Size) {          \
    return copy(To, From, Size, #R, #W);                                       \
  }
TMDB_ITM_FOR_EACH_COPY(TMDB_DEFINE_COPIES)

void *_ITM_memsetW(void *To, int Byte, size_t Size) {
  __tmdb_fill(To, Byte, Size, nullptr);
  return To;
}

void *_ITM_memsetWaR(void *To, int Byte, size_t Size) {
  return _ITM_memsetW(To, Byte, Size);
}

void *_ITM_memsetWaW(void *To, int Byte, size_t Size) {
  return _ITM_memsetW(To, Byte, Size);
}
