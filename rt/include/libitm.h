/* The transactional memory ABI that GCC compiles to, as tmdb provides it. */
#ifndef TMDB_LIBITM_H
#define TMDB_LIBITM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The ABI fixes these names, and C must be able to read them. */
/* NOLINTBEGIN */

#define ITM_REGPARM
#define ITM_NORETURN __attribute__((noreturn))
#if __has_attribute(transaction_pure)
#define ITM_PURE __attribute__((transaction_pure))
#else
#define ITM_PURE
#endif

#define _ITM_VERSION "0.90 (tmdb)"
#define _ITM_VERSION_NO 90
#define _ITM_noTransactionId 1

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

typedef enum {
  outsideTransaction = 0,
  inRetryableTransaction = 1,
  inIrrevocableTransaction = 2
} _ITM_howExecuting;

/** What the compiler knows of a block. */
typedef enum {
  pr_instrumentedCode = 0x1,
  pr_uninstrumentedCode = 0x2,
  pr_multiwayCode = 0x3,
  pr_hasNoXMMUpdate = 0x4,
  pr_hasNoAbort = 0x8,
  pr_hasNoIrrevocable = 0x20,
  pr_doesGoIrrevocable = 0x40,
  pr_readOnly = 0x4000
} _ITM_codeProperties;

/** What the compiled code must do next. */
typedef enum {
  a_runInstrumentedCode = 0x1,
  a_runUninstrumentedCode = 0x2,
  a_saveLiveVariables = 0x4,
  a_restoreLiveVariables = 0x8,
  a_abortTransaction = 0x10
} _ITM_actions;

typedef enum { userAbort = 1, userRetry = 2, outerAbort = 16 } _ITM_abortReason;
typedef enum { modeSerialIrrevocable = 0 } _ITM_transactionState;

typedef uint64_t _ITM_transactionId_t;
typedef void (*_ITM_userCommitFunction)(void *);
typedef void (*_ITM_userUndoFunction)(void *);

typedef struct {
  uint32_t reserved_1, flags, reserved_2, reserved_3;
  const char *psource;
} _ITM_srcLocation;

/* For programs. */

ITM_PURE int _ITM_versionCompatible(int Version);
ITM_PURE const char *_ITM_libraryVersion(void);
ITM_PURE ITM_NORETURN void _ITM_error(const _ITM_srcLocation *Where, int Code);
ITM_PURE _ITM_howExecuting _ITM_inTransaction(void);
ITM_PURE _ITM_transactionId_t _ITM_getTransactionId(void);
ITM_PURE void _ITM_addUserCommitAction(_ITM_userCommitFunction Function,
                                       _ITM_transactionId_t Resuming,
                                       void *Argument);
ITM_PURE void _ITM_addUserUndoAction(_ITM_userUndoFunction Function,
                                     void *Argument);
ITM_PURE void _ITM_dropReferences(void *Start, size_t Size);

/* For compilers. */

__attribute__((returns_twice)) uint32_t
_ITM_beginTransaction(uint32_t Properties, ...);
void _ITM_commitTransaction(void);
void _ITM_commitTransactionEH(void *Exception);
ITM_NORETURN void _ITM_abortTransaction(_ITM_abortReason Reason);
void _ITM_changeTransactionMode(_ITM_transactionState Mode);

void *_ITM_getTMCloneSafe(void *Function);
void *_ITM_getTMCloneOrIrrevocable(void *Function);
void _ITM_registerTMCloneTable(void *Table, size_t Count);
void _ITM_deregisterTMCloneTable(void *Table);

ITM_PURE void *_ITM_malloc(size_t Size);
ITM_PURE void *_ITM_calloc(size_t Count, size_t Size);
ITM_PURE void _ITM_free(void *Object);

void *_ITM_cxa_allocate_exception(size_t Size);
void _ITM_cxa_free_exception(void *Object);
void _ITM_cxa_throw(void *Object, void *Type, void (*Destroy)(void *));
void *_ITM_cxa_begin_catch(void *Exception);
void _ITM_cxa_end_catch(void);

typedef uint8_t _ITM_TYPE_U1;
typedef uint16_t _ITM_TYPE_U2;
typedef uint32_t _ITM_TYPE_U4;
typedef uint64_t _ITM_TYPE_U8;
typedef float _ITM_TYPE_F;
typedef double _ITM_TYPE_D;
typedef long double _ITM_TYPE_E;
__extension__ typedef float _Complex _ITM_TYPE_CF;
__extension__ typedef double _Complex _ITM_TYPE_CD;
__extension__ typedef long double _Complex _ITM_TYPE_CE;
typedef int _ITM_TYPE_M64 __attribute__((vector_size(8)));
typedef float _ITM_TYPE_M128 __attribute__((vector_size(16)));
typedef float _ITM_TYPE_M256 __attribute__((vector_size(32)));

/* R reads, W writes, and L logs the old value of private memory. The hints are
 * aR, after a read; aW, after a write; and fW, for a write. */
#ifdef __aarch64__
#define TMDB_ITM_WIDEST
#else
#define TMDB_ITM_WIDEST __attribute__((target("avx")))
#endif
#define TMDB_ITM_FOR_EACH_TYPE(Do)                                             \
  Do(U1, ) Do(U2, ) Do(U4, ) Do(U8, ) Do(F, ) Do(D, ) Do(E, ) Do(CF, )         \
      Do(CD, ) Do(CE, ) Do(M64, ) Do(M128, ) Do(M256, TMDB_ITM_WIDEST)
#define TMDB_ITM_DECLARE(T, Target)                                            \
  Target _ITM_TYPE_##T _ITM_R##T(const _ITM_TYPE_##T *);                       \
  Target _ITM_TYPE_##T _ITM_RaR##T(const _ITM_TYPE_##T *);                     \
  Target _ITM_TYPE_##T _ITM_RaW##T(const _ITM_TYPE_##T *);                     \
  Target _ITM_TYPE_##T _ITM_RfW##T(const _ITM_TYPE_##T *);                     \
  Target void _ITM_W##T(_ITM_TYPE_##T *, _ITM_TYPE_##T);                       \
  Target void _ITM_WaR##T(_ITM_TYPE_##T *, _ITM_TYPE_##T);                     \
  Target void _ITM_WaW##T(_ITM_TYPE_##T *, _ITM_TYPE_##T);                     \
  void _ITM_L##T(const _ITM_TYPE_##T *);
TMDB_ITM_FOR_EACH_TYPE(TMDB_ITM_DECLARE)
#undef TMDB_ITM_DECLARE
void _ITM_LB(const void *Start, size_t Size);

/* After R and after W comes t if that side is transactional, and n if not. */
#define TMDB_ITM_FOR_EACH_COPY(Do)                                             \
  Do(Rn, Wt) Do(Rn, WtaR) Do(Rn, WtaW) Do(Rt, Wn) Do(Rt, Wt) Do(Rt, WtaR)      \
      Do(Rt, WtaW) Do(RtaR, Wn) Do(RtaR, Wt) Do(RtaR, WtaR) Do(RtaR, WtaW)     \
          Do(RtaW, Wn) Do(RtaW, Wt) Do(RtaW, WtaR) Do(RtaW, WtaW)
#define TMDB_ITM_DECLARE(R, W)                                                 \
  void *_ITM_memcpy##R##W(void *, const void *, size_t);                       \
  void *_ITM_memmove##R##W(void *, const void *, size_t);
TMDB_ITM_FOR_EACH_COPY(TMDB_ITM_DECLARE)
#undef TMDB_ITM_DECLARE

void *_ITM_memsetW(void *To, int Byte, size_t Size);
void *_ITM_memsetWaR(void *To, int Byte, size_t Size);
void *_ITM_memsetWaW(void *To, int Byte, size_t Size);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

/* NOLINTEND */

#endif
