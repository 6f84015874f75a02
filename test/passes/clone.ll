; RUN: %tmdb_opt -passes=tmdb-clone -S %s | FileCheck %s --implicit-check-not=_ZGTt9unrelated
target triple = "x86_64-pc-linux-gnu"

$_Z6inlinev = comdat any
@pointers = global [2 x ptr] [ptr @target, ptr @unrelated]
@device = global i32 0

; CHECK: @tmdb.clones = private global {{.*}}{ ptr @safe, ptr @_ZGTt4safe }{{.*}}{ ptr @target, ptr @_ZGTt6target }], section "tmdb_clones_v3"
; CHECK: @_ZGTt5alias = alias void (ptr), ptr @_ZGTt4safe
@alias = alias void (ptr), ptr @safe

; CHECK-LABEL: define void @safe(
; CHECK-NEXT:    call void @visible()
; CHECK-LABEL: define void @_ZGTt4safe(
; CHECK-NEXT:    call void @_ZGTt7visible()
; CHECK-NEXT:    call void @_ZGTt9elsewhere()
; CHECK-NEXT:    call void @_ZGTt6inlinev()
; CHECK-NEXT:    call void @pure() #[[SETTLED:[0-9]+]]
; CHECK-NEXT:    %[[TARGET:.*]] = ptrtoint ptr %pointer to i64
; CHECK-NEXT:    %[[CLONE:.*]] = call ptr @__tmdb_find_clone(i64 %[[TARGET]], i1 false,
; CHECK-NEXT:    call void %[[CLONE]](i32 1)
; CHECK-NEXT:    %[[TARGET:.*]] = ptrtoint ptr %pointer to i64
; CHECK-NEXT:    call ptr @__tmdb_find_clone(i64 %[[TARGET]], i1 true,
define void @safe(ptr %pointer) "tmdb.safe" {
  call void @visible()
  call void @elsewhere()
  call void @_Z6inlinev()
  call void @pure()
  call void %pointer(i32 1)
  call void %pointer(i32 2) "tmdb.safe"
  ret void
}

; CHECK-LABEL: define internal void @_ZGTt7visible(
; CHECK-NEXT:    call void @__tmdb_become_irrevocable(
; CHECK-NEXT:    call void @unknown()
; CHECK-NEXT:    call void @__tmdb_become_irrevocable(
; CHECK-NEXT:    store volatile
; CHECK-NEXT:    call void @__tmdb_become_irrevocable(
; CHECK-NEXT:    atomicrmw
; CHECK-NEXT:    call void @__tmdb_become_irrevocable(
; CHECK-NEXT:    call void asm
define void @visible() {
  call void @unknown()
  store volatile i32 1, ptr @device
  atomicrmw or ptr @device, i32 1 seq_cst
  call void asm sideeffect "nop", ""()
  ret void
}

; CHECK: declare void @_ZGTt9elsewhere()
; CHECK: define linkonce_odr void @_ZGTt6inlinev() {{.*}} comdat {
; CHECK: define internal void @_ZGTt6target(
; CHECK: attributes #[[SETTLED]] = { nobuiltin noinline "tmdb.settled" }
define linkonce_odr void @_Z6inlinev() "tmdb.safe" comdat {
  ret void
}

define void @target(i32) {
  ret void
}

; No indirect call has its type.
define void @unrelated(double) {
  ret void
}

declare void @elsewhere() "tmdb.safe"
declare void @pure() "tmdb.pure"
declare void @unknown()
