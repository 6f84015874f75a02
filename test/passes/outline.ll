; RUN: %tmdb_opt -passes=tmdb-outline -S %s | FileCheck %s
target triple = "x86_64-pc-linux-gnu"

@name = private constant [5 x i8] c"sums\00"
@shared = global i32 0
@_ZTIi = external constant ptr
@_ZTIl = external constant ptr

; CHECK: @[[SUMS:__tmdb_block.[0-9a-f]+]] = private constant {{.*}} i32 4, i32 0, {{.*}} section "tmdb_blocks_v3"
; CHECK: @[[THROWS:__tmdb_block.[0-9a-f]+]] = linkonce_odr hidden constant {{.*}} comdat
; CHECK: @llvm.used = {{.*}}@[[SUMS]]

; A confined variable is copied in and out; an exposed one goes by address; one
; declared in the block moves.
; CHECK-LABEL: define i32 @variables(
; CHECK-NOT:     %inner = alloca
; CHECK:         call void @llvm.memcpy{{.*}} %confined, i64 4
; CHECK:         store ptr %exposed
; CHECK:         %[[RAN:.*]] = call i1 @__tmdb_run(ptr @[[SUMS]], ptr %tmdb.context, ptr @variables.block.0, ptr @variables.block.0)
; CHECK:         br i1 %[[RAN]], label %tmdb.committed, label %after
; CHECK:       tmdb.committed:
; CHECK:         call void @llvm.memcpy.p0.p0.i64(ptr align 4 %confined
; CHECK-LABEL: define internal void @variables.block.0(ptr %context)
; CHECK-DAG:     %inner = alloca
; CHECK-DAG:     %confined = alloca
; CHECK:         %exposed = load ptr
; CHECK:         store i32 3, ptr %exposed
; CHECK:         call void @__tmdb_cancel(i1 false, ptr @tmdb.site)
; CHECK:         call void @__tmdb_commit()
; CHECK:         call void @llvm.memcpy{{.*}} %confined, i64 4
; CHECK-NEXT:    ret void
define i32 @variables(i1 %stop) {
  %confined = alloca i32
  %exposed = alloca i32
  %guard = alloca i8
  %inner = alloca i32
  call void @use(ptr %exposed)
  %completes = call i1 @__tmdb_block_completes()
  br i1 %completes, label %block, label %after
block:
  call i8 @__tmdb_block_begin(ptr %guard, i32 4, ptr @name)
  call void @use(ptr %inner)
  store i32 2, ptr %confined
  store i32 3, ptr %exposed
  br i1 %stop, label %cancel, label %end
cancel:
  call void @__tmdb_block_cancel(i32 0)
  unreachable
end:
  call void @__tmdb_block_end(ptr %guard)
  br label %after
after:
  %result = load i32, ptr %confined
  ret i32 %result
}

; The body keeps its own handler, for int, and unwinds to the one for long.
; CHECK-LABEL: define linkonce_odr void @throws(
; CHECK:         invoke i1 @__tmdb_run(ptr @[[THROWS]], ptr null,
; CHECK-NEXT:      unwind label %outer
; CHECK-LABEL: define internal void @throws.block.0(
; CHECK:         landingpad
; CHECK-NEXT:      cleanup
; CHECK-NEXT:      catch ptr @_ZTIi
; CHECK-NEXT:    store
; CHECK:         call void @__tmdb_commit_unwinding(ptr @[[THROWS]],
; CHECK-NEXT:    resume
define linkonce_odr void @throws() personality ptr @__gxx_personality_v0 {
  %guard = alloca i8
  invoke i8 @__tmdb_block_begin(ptr %guard, i32 0, ptr null)
      to label %block unwind label %outer
block:
  invoke void @use(ptr null) to label %end unwind label %inner
inner:
  %pad = landingpad { ptr, i32 } cleanup catch ptr @_ZTIi catch ptr @_ZTIl
  %selector = extractvalue { ptr, i32 } %pad, 1
  %int = call i32 @llvm.eh.typeid.for(ptr @_ZTIi)
  %matches = icmp eq i32 %selector, %int
  br i1 %matches, label %handler, label %leave
handler:
  call ptr @__cxa_begin_catch(ptr null)
  br label %end
leave:
  call void @__tmdb_block_end(ptr %guard)
  br label %done
end:
  call void @__tmdb_block_end(ptr %guard)
  br label %done
outer:
  landingpad { ptr, i32 } catch ptr @_ZTIl
  br label %done
done:
  ret void
}

; CHECK-NOT: declare {{.*}}@__tmdb_block_
declare i8 @__tmdb_block_begin(ptr, i32, ptr)
declare void @__tmdb_block_end(ptr)
declare i1 @__tmdb_block_completes()
declare void @__tmdb_block_cancel(i32)
declare void @use(ptr)
declare ptr @__cxa_begin_catch(ptr)
declare i32 @__gxx_personality_v0(...)
