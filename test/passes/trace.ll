; Which instructions get trace probes, and their shape. A second run adds none.
; RUN: %tmdb_opt -passes=tmdb-trace,tmdb-trace -S %s | FileCheck %s \
; RUN:   --implicit-check-not="call {{.*}} @__tmdb_trace"

@shared = global i32 0
@table = constant [2 x i32] [i32 1, i32 2]
@own = thread_local global i32 0
@lent = thread_local global i32 0
@slot = global ptr @shared

; CHECK: @llvm.global_ctors = {{.*}} { i32 2, ptr @tmdb.trace_register,

; CHECK-LABEL: define i32 @shape(
; CHECK-NEXT: %late = alloca
; CHECK-NEXT: [[ADDRESS:%.*]] = freeze ptr @__tmdb_tracing
; CHECK-NEXT: [[FLAG:%.*]] = load volatile i8, ptr [[ADDRESS]], {{.*}} !nosanitize
; CHECK-NEXT: [[ON:%.*]] = icmp ne i8 [[FLAG]], 0
; CHECK-NEXT: br i1 [[ON]], {{.*}} !prof
; CHECK:      call void @__tmdb_trace_access(ptr %p, i64 4, i32 1, ptr @tmdb.site
; CHECK-NEXT: [[TWIN:%.*]] = load volatile i32, ptr %p
; CHECK-NEXT: call void @__tmdb_trace_done()
; CHECK:      %v = load volatile i32, ptr %p
; CHECK:      [[BOTH:%.*]] = phi i32 [ [[TWIN]], {{.*}} ], [ %v,
; CHECK-NEXT: call void asm sideeffect "", ""()
; CHECK-NEXT: ret i32 [[BOTH]]
define i32 @shape(ptr %p) {
  %v = load volatile i32, ptr %p
  %late = alloca i32
  ret i32 %v
}

; CHECK-LABEL: define void @usedBeforeDefined(
; CHECK: call void @__tmdb_trace_access(ptr [[P:%[0-9]+]], i64 8, i32 7,
; CHECK-NEXT: cmpxchg ptr [[P]]
; CHECK-NEXT: call void @__tmdb_trace_done()
; CHECK: call void @__tmdb_trace_access(ptr @slot, i64 8, i32 5,
; CHECK: call void @__tmdb_trace_done()
; CHECK: [[P]] = phi ptr
define void @usedBeforeDefined() {
  br label %define
use:
  cmpxchg ptr %p, i64 0, i64 1 seq_cst seq_cst
  ret void
define:
  %p = load atomic ptr, ptr @slot acquire, align 8
  br label %use
}

; CHECK-LABEL: define void @unshared(
define void @unshared(i64 %i, ptr %p, ptr addrspace(256) %segment) {
  %local = alloca [2 x i32]
  %element = getelementptr i32, ptr %local, i64 %i
  store i32 1, ptr %element
  call void @llvm.memcpy.p0.p0.i64(ptr %local, ptr @table, i64 8, i1 false)
  call void @__tmdb_lock_forget(ptr %local, i64 8)
  %own = call ptr @llvm.threadlocal.address(ptr @own)
  store i32 1, ptr %own
  %errno = call ptr @__errno_location()
  store i32 1, ptr %errno
  store i32 1, ptr %p, !nosanitize !{}
  store i32 1, ptr addrspace(256) %segment
  ret void
}

; CHECK-LABEL: define void @escaping(
; CHECK: call void @__tmdb_trace_access(ptr %local, i64 4, i32 2,
; CHECK: call void @__tmdb_trace_done()
; CHECK: call void @__tmdb_trace_access(ptr %lent, i64 4, i32 2,
; CHECK: call void @__tmdb_trace_done()
; CHECK: call void @__tmdb_trace_leave(ptr %local, i32 2,
define void @escaping() {
  %local = alloca i32
  %lent = call ptr @llvm.threadlocal.address(ptr @lent)
  store i32 1, ptr %local
  store i32 1, ptr %lent
  call void @publish(ptr %local, ptr %lent)
  ret void
}

; CHECK-LABEL: define void @ranges(
; CHECK:      call void @__tmdb_trace_access(ptr %q, i64 %n, i32 1,
; CHECK-NEXT: call void @__tmdb_trace_access(ptr %p, i64 %n, i32 2,
; CHECK-NEXT: call ptr @memmove(
; CHECK-NEXT: call void @__tmdb_trace_done()
; CHECK:      call void @__tmdb_trace_access(ptr %p, i64 %n, i32 2,
; CHECK-NEXT: call void @llvm.memset
; CHECK-NEXT: call void @__tmdb_trace_done()
; CHECK:      call void @__tmdb_trace_access(ptr %q, i64 24, i32 5,
; CHECK-NEXT: call void @__atomic_load(
; CHECK-NEXT: call void @__tmdb_trace_done()
; CHECK:      call void @__tmdb_trace_access(ptr %q, i64 32, i32 1,
; CHECK-NEXT: call void @__tmdb_trace_done()
; CHECK-NEXT: call void @__tmdb_trace_leave(ptr %q, i32 2,
; CHECK:      call void @byValue(
define void @ranges(ptr %p, ptr %q, i64 %n) {
  call ptr @memmove(ptr %p, ptr %q, i64 %n)
  call void @llvm.memset.p0.i64(ptr %p, i8 0, i64 %n, i1 false)
  call void @__atomic_load(i64 24, ptr %q, ptr %p, i32 5)
  call void @byValue(ptr byval([4 x i64]) %q)
  ret void
}

; CHECK-LABEL: define void @masked(
; CHECK:      call void @__tmdb_trace_access({{.*}}, i32 1,
; CHECK:      [[FIRST:%.*]] = call <2 x i32> @llvm.masked.gather{{.*}} zeroinitializer)
; CHECK-NEXT: call void @__tmdb_trace_done()
; CHECK:      call void @__tmdb_trace_access({{.*}}, i32 1,
; CHECK:      call <2 x i32> @llvm.masked.gather{{.*}} [[FIRST]])
; CHECK-NEXT: call void @__tmdb_trace_done()
; CHECK:      call void @__tmdb_trace_access(ptr %p, i64 8, i32 2,
; CHECK-NEXT: call void @llvm.masked.store
; CHECK-NEXT: call void @__tmdb_trace_done()
define void @masked(ptr %p, <2 x ptr> %lanes, <2 x i1> %mask) {
  %v = call <2 x i32> @llvm.masked.gather.v2i32.v2p0(<2 x ptr> %lanes, i32 4, <2 x i1> %mask, <2 x i32> zeroinitializer)
  call void @llvm.masked.store.v2i32.p0(<2 x i32> %v, ptr %p, i32 4, <2 x i1> %mask)
  ret void
}

; CHECK-LABEL: define i32 @clone(
; CHECK: [[HOOK:%.*]] = call ptr @__tmdb_trace_target(ptr @pthread_mutex_lock)
; CHECK: [[TARGET:%.*]] = phi ptr [ [[HOOK]], {{.*}} ], [ @pthread_mutex_lock,
; CHECK-NEXT: call void asm sideeffect "", ""()
; CHECK-NEXT: musttail call i32 [[TARGET]](ptr %p)
define i32 @clone(ptr %p) "tmdb.clone" {
  store i32 1, ptr @shared
  %status = musttail call i32 @pthread_mutex_lock(ptr %p)
  ret i32 %status
}

; CHECK-LABEL: define void @freeing(
; CHECK: call ptr @__tmdb_trace_target(ptr @realloc)
; CHECK: call void @__tmdb_trace_leave(ptr %p, i32 2,
; CHECK: call ptr @__tmdb_trace_target(ptr @free)
; CHECK: call void @__tmdb_trace_leave(ptr %grown, i32 0,
; CHECK: call ptr @__tmdb_trace_target(ptr @_ZdlPvm)
; CHECK: call void @__tmdb_trace_leave(ptr %q, i32 0,
; CHECK: call ptr @__tmdb_trace_target(ptr @_ZdaPv)
; CHECK: call void @__tmdb_trace_leave(ptr %r, i32 0,
define void @freeing(ptr %p, ptr %q, ptr %r) {
  %grown = call ptr @realloc(ptr %p, i64 8)
  call void @free(ptr %grown)
  call void @_ZdlPvm(ptr %q, i64 8)
  call void @_ZdaPv(ptr %r)
  ret void
}

; Text leads to nothing that threads share, and new memory is not shared yet.
; CHECK-LABEL: define void @leaving(
; CHECK: call void @__tmdb_trace_leave(ptr null, i32 1,
; CHECK: call void @__tmdb_trace_leave(ptr %p, i32 2,
@text = private constant [3 x i8] c"%s\00"
define void @leaving(ptr %p) {
  call void @publish(ptr @text, ptr null)
  call void @publish(ptr @text, ptr %p)
  %new = call ptr @malloc(i64 8)
  call void @freeing(ptr %p, ptr %p, ptr %p)
  ret void
}

; CHECK-LABEL: define { i32, i1 } @weak(
; CHECK: [[FAILS:%.*]] = call i1 @__tmdb_trace_weak_exchange(ptr %p, i64 4,
; CHECK-NEXT: [[NEW:%.*]] = select i1 [[FAILS]], i32 1, i32 2
; CHECK-NEXT: cmpxchg weak ptr %p, i32 1, i32 [[NEW]]
; CHECK-NEXT: call void @__tmdb_trace_done()
; CHECK: select i1 [[FAILS]], i1 false,
define { i32, i1 } @weak(ptr %p) {
  %both = cmpxchg weak ptr %p, i32 1, i32 2 seq_cst seq_cst
  ret { i32, i1 } %both
}

; CHECK-LABEL: define internal void @tmdb.trace_register(
; CHECK-NEXT: call void @__tmdb_trace_register(i32 3)

declare ptr @realloc(ptr, i64)
declare ptr @malloc(i64)
declare void @free(ptr)
declare void @_ZdlPvm(ptr, i64)
declare void @_ZdaPv(ptr)
declare void @publish(ptr, ptr)
declare void @byValue(ptr byval([4 x i64]))
declare ptr @memmove(ptr, ptr, i64)
declare ptr @__errno_location()
declare void @__atomic_load(i64, ptr, ptr, i32)
declare void @__tmdb_lock_forget(ptr, i64)
declare i32 @pthread_mutex_lock(ptr)
