// Attributes on functions reach the IR, whichever declaration has them.
// RUN: %emit -Wno-incompatible-function-pointer-types -std=c23 %s | %annotations | FileCheck %s
// RUN: %emit -Wno-incompatible-function-pointer-types -x c++ %s | %annotations | FileCheck %s

#ifdef __cplusplus
extern "C" {
#endif

#define SAFE __attribute__((transaction_safe))
#define PURE __attribute__((__transaction_pure__))

SAFE void aLeading(void);
void PURE bMiddle(void);
void cTrailing(void) SAFE;
[[gnu::transaction_pure]] void dScoped(void);
[[transaction_safe]] void eBare(void);
void fAfterParameters(void) [[gnu::transaction_safe]];
// CHECK:      aLeading tmdb.safe
// CHECK-NEXT: bMiddle tmdb.pure
// CHECK-NEXT: cTrailing tmdb.safe
// CHECK-NEXT: dScoped tmdb.pure
// CHECK-NEXT: eBare tmdb.safe
// CHECK-NEXT: fAfterParameters tmdb.safe

// CHECK-NEXT: gOnPrototype tmdb.safe
SAFE void gOnPrototype(void);
void gOnPrototype(void) {}

// CHECK-NEXT: hOnDefinition tmdb.pure
void hOnDefinition(void);

// CHECK-NEXT: iByTypedef tmdb.safe
typedef void SafeFunction(void) SAFE;
SafeFunction iByTypedef;

// CHECK-NEXT: jAfterUse tmdb.pure
// CHECK-NEXT: kAfterDeferredUse tmdb.pure
// CHECK-NEXT: lInBlockScope tmdb.pure
void jAfterUse(void), kAfterDeferredUse(void), lInBlockScope(void);
static inline void deferred(void) { kAfterDeferredUse(); }

void useAll(void) {
  aLeading(), bMiddle(), cTrailing(), dScoped(), eBare(), fAfterParameters();
  hOnDefinition(), iByTypedef(), jAfterUse(), deferred(), lInBlockScope();
}

PURE void hOnDefinition(void) {}
PURE void jAfterUse(void), kAfterDeferredUse(void);
void blockScope(void) { PURE void lInBlockScope(void); }

// CHECK-NEXT: mInitializer tmdb.used_as_safe
// CHECK-NEXT: nField tmdb.used_as_safe
// CHECK-NEXT: oElement tmdb.used_as_safe
// CHECK-NEXT: pAssigned tmdb.used_as_safe
// CHECK-NEXT: qArgument tmdb.used_as_safe
// CHECK-NEXT: rCast tmdb.used_as_safe
// CHECK-NEXT: sReturned tmdb.used_as_safe
// CHECK-NEXT: tAfterDefinition tmdb.safe
// CHECK-NEXT: uCallable tmdb.callable
// CHECK-NEXT: vOptimized tmdb.callable
// CHECK-NEXT: wUnsafe tmdb.unsafe
// CHECK-NEXT: xCancels tmdb.may_cancel_outer
// CHECK-NEXT: yWrapped tmdb.wrapped_by
// CHECK-NOT: tmdb
void mInitializer(void) {}
void nField(void), oElement(void), pAssigned(void), qArgument(void);
void rCast(void), sReturned(void), plain(void);

void (*Pointer)(void) SAFE = mInitializer;
struct Table {
  void (*Plain)(void);
  SAFE void (*Safe)(void);
} Fields = {plain, &nField};
SafeFunction *Elements[] = {oElement, aLeading};
void take(void (*Plain)(void), SAFE void (*Safe)(void));

SafeFunction *convert(int Condition) {
  Fields.Safe = Condition ? pAssigned : Pointer;
  Fields.Plain = plain;
  take(plain, qArgument);
  Fields.Plain = (SafeFunction *)rCast;
  return sReturned;
}

void tAfterDefinition(void) {}
SAFE void tAfterDefinition(void);
__attribute__((transaction_callable)) void uCallable(void) {}
[[optimize_for_synchronized]] void vOptimized(void) {}
void wUnsafe(void) [[gnu::transaction_unsafe]] {}
[[transaction_may_cancel_outer]] void xCancels(void) {}
void yWrapped(void) {}
[[gnu::transaction_wrap(yWrapped)]] static void wrapper(void) {}

#ifdef __cplusplus
}
#endif
