// Each way out of a block passes its end marker, in each dialect and however
// the source arrives.
// RUN: %emit -std=c99 %s | FileCheck %s
// RUN: %emit -std=c11 %s | FileCheck %s
// RUN: %emit -std=gnu17 -g %s | FileCheck %s
// RUN: %emit -std=c23 %s | FileCheck %s
// RUN: %emit -x c++ -std=c++11 -fno-exceptions %s | FileCheck %s
// RUN: %emit -x c++ -std=c++23 -fno-exceptions %s | FileCheck %s
// RUN: %clang -E %s -o %t.i
// RUN: %emit -Wno-gnu-line-marker %t.i | FileCheck %s

#ifdef __cplusplus
extern "C" {
#endif

void inside(void), after(void), other(void);
int value(void);

// CHECK-LABEL: define {{.*}} @fallOut(
// CHECK-NOT:  @__tmdb_block_completes
// CHECK:      @__tmdb_block_begin(ptr noundef [[GUARD:%.*]], i32 noundef 0, ptr noundef null)
// CHECK-NEXT: store
// CHECK-NEXT: @inside
// CHECK-NEXT: @__tmdb_block_end(ptr noundef [[GUARD]])
// CHECK-NEXT: @after
void fallOut(void) {
  __transaction_atomic { inside(); }
  after();
}

// CHECK-LABEL: define {{.*}} @returns(
// CHECK:      @__tmdb_block_begin({{.*}}, i32 noundef 1,
// CHECK:      [[VALUE:%.*]] = call i32 @value
// CHECK-NEXT: @__tmdb_block_end
// CHECK-NEXT: ret i32 [[VALUE]]
int returns(void) {
  __transaction_relaxed { return value(); }
}

// CHECK-LABEL: define {{.*}} @jumps(
// CHECK:      @__tmdb_block_begin
// CHECK:      store i32 [[BREAK:[0-9]+]], ptr %cleanup.dest.slot
// CHECK:      store i32 [[CONTINUE:[0-9]+]], ptr %cleanup.dest.slot
// CHECK:      store i32 [[GOTO:[0-9]+]], ptr %cleanup.dest.slot
// CHECK:      @__tmdb_block_end
// CHECK:      switch
// CHECK-DAG:  i32 [[BREAK]], label %for.end
// CHECK-DAG:  i32 [[CONTINUE]], label %for.cond
// CHECK-DAG:  i32 [[GOTO]], label %out
void jumps(int How) {
  for (;;) {
    __transaction_atomic {
      if (How == 0)
        break;
      if (How == 1)
        continue;
      if (How == 2)
        goto out;
    }
    after();
  }
  other();
out:;
}

// CHECK-LABEL: define {{.*}} @danglingElse(
// CHECK:      br i1 %tobool, label %{{.*}}, label %[[ELSE:[a-z.0-9]+]]
// CHECK:      [[COMPLETES:%.*]] = call {{.*}} @__tmdb_block_completes()
// CHECK-NEXT: br i1 [[COMPLETES]], label %{{.*}}, label %if.end
// CHECK:      @__tmdb_block_begin({{.*}}, i32 noundef 4,
// CHECK:      @__tmdb_block_cancel(i32 noundef 0)
// CHECK-NEXT: unreachable
// CHECK:      [[ELSE]]:
// CHECK-NEXT: @other
void danglingElse(int Condition) {
  if (Condition)
    __transaction_atomic { __transaction_cancel; }
  else
    other();
}

// Neither statement seems to share a line with the one before it.
void indentation(int Condition) {
  if (Condition)
    other();
  __transaction_atomic {
    if (Condition)
      inside();
    __transaction_cancel;
  }
}

// A cancel belongs to the innermost block alone.
// CHECK-LABEL: define {{.*}} @nested(
// CHECK-NOT:  @__tmdb_block_completes
// CHECK:      @__tmdb_block_begin(ptr noundef [[OUTER:%.*]], i32 noundef 1,
// CHECK:      @__tmdb_block_completes
// CHECK:      @__tmdb_block_begin(ptr noundef [[INNER:%.*]], i32 noundef 4,
// CHECK:      @__tmdb_block_end(ptr noundef [[INNER]])
// CHECK:      @__tmdb_block_end(ptr noundef [[OUTER]])
void nested(void) {
  __transaction_relaxed {
    __transaction_atomic {
      if (value())
        __transaction_cancel;
    }
  }
}

// CHECK-LABEL: define {{.*}} @outer(
// CHECK:      @__tmdb_block_completes
// CHECK:      @__tmdb_block_begin({{.*}}, i32 noundef 6,
// CHECK-NOT:  @__tmdb_block_completes
// CHECK:      @__tmdb_block_begin({{.*}}, i32 noundef 0,
// CHECK:      @__tmdb_block_cancel(i32 noundef 1)
// CHECK:      @__tmdb_block_begin({{.*}}, i32 noundef 6,
// CHECK:      @__tmdb_block_cancel(i32 noundef 1)
void outer(void) {
  __transaction_atomic [[outer]] {
    __transaction_atomic { __transaction_cancel [[outer]]; }
  }
  __transaction_atomic __attribute__((outer)) {
    __transaction_cancel __attribute__((outer));
  }
}

// CHECK-LABEL: define {{.*}} @expressions(
// CHECK:      while.cond:
// CHECK-NEXT: @__tmdb_block_begin({{.*}}, i32 noundef 0,
// CHECK:      @value
// CHECK:      @__tmdb_block_end
// CHECK:      while.body:
// CHECK-NEXT: @__tmdb_block_begin({{.*}}, i32 noundef 1,
// CHECK-NEXT: store
// CHECK-NEXT: @inside
// CHECK-NEXT: @__tmdb_block_end
void expressions(void) {
  while (__transaction_atomic(value()))
    __transaction_relaxed(inside());
}

#define BEGIN __transaction_atomic {
#define END }
#define ABORT() __transaction_cancel
#define TWICE(X) ((X) + (X))
// No macro of the user's applies to generated code.
#define cleanup broken
#define nodebug broken

// CHECK-LABEL: define {{.*}} @macros(
// CHECK:      @__tmdb_block_begin({{.*}}, i32 noundef 4,
// CHECK:      @__tmdb_block_cancel
// CHECK:      @__tmdb_block_end
// CHECK:      @__tmdb_block_begin
// CHECK:      @__tmdb_block_end
// CHECK:      @__tmdb_block_begin
// CHECK:      @__tmdb_block_end
int macros(void) {
  BEGIN
  if (value())
    ABORT();
  END
  return TWICE(__transaction_atomic(value()));
}

// CHECK-LABEL: define {{.*}} @directives(
// CHECK:      @__tmdb_block_begin({{.*}}, i32 noundef 0,
// CHECK:      @inside
// CHECK:      !llvm.loop
// CHECK:      @__tmdb_block_end
// CHECK:      llvm.loop.unroll.count
void directives(void) {
  __transaction_atomic {
#if 0
    __transaction_cancel; }
#endif
#pragma unroll 2
    for (int I = 0; I < 4; ++I)
      inside();
  }
}

#ifdef __cplusplus
}
#endif
