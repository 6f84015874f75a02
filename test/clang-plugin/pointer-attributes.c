// A call through a pointer with an attribute marks its target, once.
// RUN: %emit -std=c99 %s | FileCheck %s --implicit-check-not=annotation
// RUN: %emit -x c++ %s | FileCheck %s --implicit-check-not=annotation

#define SAFE __attribute__((transaction_safe))
#define PURE __attribute__((transaction_pure))

typedef long SafeFunction(void) SAFE;
typedef PURE long (*PurePointer)(void);
typedef PurePointer Alias;

SAFE long (*Leading)(void);
long SAFE (*Middle)(void);
long (*Trailing)(void) SAFE = 0;
long (*SAFE Inner)(void);
long (*Plain)(void);
SafeFunction *Table[2], **Indirect;
Alias get(void);
struct Object {
  PURE long (*Method)(void);
};

// CHECK-LABEL: define {{.*}}oneCall
// CHECK:      [[POINTER:%.*]] = load ptr, ptr @Leading
// CHECK-NEXT: [[MARKED:%.*]] = call ptr @__tmdb_safe_callee(ptr noundef [[POINTER]])
// CHECK-NEXT: call {{.*}}i64 [[MARKED]]()
long oneCall(void) { return Leading(); }

// CHECK-LABEL: define {{.*}}safeCalls
// CHECK-COUNT-9: call ptr @__tmdb_safe_callee
// CHECK-NOT: call ptr @__tmdb
void safeCalls(SAFE long (*Parameter)(void), int Index) {
  SAFE long (*Local)(void) = Parameter;
  Middle(), (*Trailing)(), Inner(), Parameter(), Local(), Table[Index]();
  (**Indirect)(), (Index ? Middle : Inner)(), ((SafeFunction *)Plain)();
}

// CHECK-LABEL: define {{.*}}pureCalls
// CHECK-COUNT-3: call ptr @__tmdb_pure_callee
// CHECK-NOT: call ptr @__tmdb
void pureCalls(Alias Parameter, struct Object *O) {
  Parameter(), O->Method(), get()();
}

// CHECK-LABEL: define {{.*}}plainCalls
// CHECK-NOT: call ptr @__tmdb
// CHECK: ret void
void plainCalls(int Condition, PurePointer Pure) {
  Plain(), (Condition ? Pure : Plain)(), ((long (*)(void))Pure)();
}

// CHECK-LABEL: define {{.*}}unsafeCalls
// CHECK-COUNT-2: call ptr @__tmdb_unsafe_callee
// CHECK-NOT: call ptr @__tmdb
void unsafeCalls(__attribute__((transaction_unsafe)) void (*Unsafe)(void),
                 __attribute__((transaction_callable)) void (*Callable)(void)) {
  Unsafe(), Callable();
}
