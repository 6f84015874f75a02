; An inlined guard's probes take its caller's site, unless more could ask for it.
; RUN: %tmdb_opt -passes=tmdb-lock-callers -S %s | FileCheck %s

@user = private constant { i32, i16 } { i32 0, i16 4 }
@library = private constant { i32, i16 } { i32 0, i16 5 }

declare ptr @__tmdb_lock_set_caller(ptr)
declare void @__tmdb_lock_before(i32, ptr, ptr, ptr)
declare void @__tmdb_lock_after(i32, ptr, ptr, ptr, i1)
declare i1 @lock(ptr)
declare void @other()
declare void @throw() noreturn

; CHECK-LABEL: @one_operation(
; CHECK-NEXT: @__tmdb_lock_before({{.*}} @user)
; CHECK: @__tmdb_lock_after({{.*}} @user,
; CHECK-NOT: set_caller
define void @one_operation(ptr %m) {
  %outer = call ptr @__tmdb_lock_set_caller(ptr @user)
  call void @__tmdb_lock_before(i32 256, ptr %m, ptr null, ptr @library)
  %held = call i1 @lock(ptr %m)
  call void @__tmdb_lock_after(i32 256, ptr %m, ptr null, ptr @library, i1 %held)
  br i1 %held, label %done, label %failed
failed:
  call void @throw()
  unreachable
done:
  call ptr @__tmdb_lock_set_caller(ptr %outer)
  ret void
}

; CHECK-LABEL: @another_call(
; CHECK-NEXT: set_caller(ptr @user)
; CHECK-NEXT: @__tmdb_lock_before({{.*}} @library)
define void @another_call(ptr %m) {
  %outer = call ptr @__tmdb_lock_set_caller(ptr @user)
  call void @__tmdb_lock_before(i32 256, ptr %m, ptr null, ptr @library)
  %held = call i1 @lock(ptr %m)
  call void @__tmdb_lock_after(i32 256, ptr %m, ptr null, ptr @library, i1 %held)
  call void @other()
  call ptr @__tmdb_lock_set_caller(ptr %outer)
  ret void
}
