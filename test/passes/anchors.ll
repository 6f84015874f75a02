; Each shared access of a clone gets an anchor, which only inlining can lift.
; RUN: %tmdb_opt -passes=tmdb-clone -S %s | FileCheck %s
; RUN: %tmdb_opt -passes='tmdb-clone,always-inline,tmdb-lift-anchors,tmdb-simplify' -S %s | FileCheck %s --check-prefix=LIFTED
target triple = "x86_64-pc-linux-gnu"

@shared = global i64 0
@other = global i64 0

; CHECK-LABEL: define void @_ZGTt4safe(
; CHECK:         store i64 1, ptr %local
; CHECK:         %[[TO:.*]] = call ptr @__tmdb_anchor(ptr @other)
; CHECK-NEXT:    call void @llvm.memset.p0.i64(ptr %[[TO]],
; CHECK-LABEL: define internal void @_ZGTt4copy(
; CHECK-NEXT:    %[[FROM:.*]] = call ptr @__tmdb_anchor(ptr %from)
; CHECK-NEXT:    load i64, ptr %[[FROM]]
; CHECK-NEXT:    %[[TO:.*]] = call ptr @__tmdb_anchor(ptr %to)
; CHECK-NEXT:    store i64 %value, ptr %[[TO]]
; CHECK:       declare ptr @__tmdb_anchor(ptr) #[[TRAITS:[0-9]+]]
; CHECK:       attributes #[[TRAITS]] = { nocallback nosync nounwind willreturn memory(none) "call-inline-cost"="0" }

; LIFTED-LABEL: define i64 @_ZGTt4load(
; LIFTED-NOT:     {{alloca|load}}
; LIFTED:         ret i64 1
define void @safe() "tmdb.safe" {
  %local = alloca i64
  store i64 1, ptr %local
  call void @copy(ptr @shared, ptr %local)
  call void @llvm.memset.p0.i64(ptr @other, i8 0, i64 8, i1 false)
  ret void
}

define i64 @load() "tmdb.safe" {
  %local = alloca i64
  store i64 1, ptr %local
  call void @copy(ptr @shared, ptr %local)
  store i64 2, ptr @other
  %again = load i64, ptr @shared
  ret i64 %again
}

define void @copy(ptr %to, ptr %from) alwaysinline {
  %value = load i64, ptr %from
  store i64 %value, ptr %to
  ret void
}
