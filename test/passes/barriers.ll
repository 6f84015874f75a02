; RUN: %tmdb_opt -passes=tmdb-barriers -S %s | FileCheck %s
target triple = "x86_64-pc-linux-gnu"

@table = constant i32 7

; CHECK-LABEL: define void @widths(ptr %p)
; CHECK:         call i64 @__tmdb_read(ptr align 2 %p, i64 2, ptr @tmdb.site
; CHECK:         call void @__tmdb_write(ptr align 1 %p, i64 %{{.*}}, i64 2,
; CHECK:         call void @__tmdb_write(ptr align 8 %p, i64 4607182418800017408, i64 8,
; CHECK-COUNT-2: call i64 @__tmdb_read(ptr align {{16|8}} %{{.*}}, i64 8,
; CHECK:         call void @__tmdb_copy(ptr %p, ptr %tmdb.value{{.*}}, i64 16, i32 2,
; CHECK-NEXT:    ret void
define void @widths(ptr noalias nocapture %p) memory(argmem: readwrite) #0 {
  %short = load i16, ptr %p
  store i16 %short, ptr %p, align 1
  store double 1.0, ptr %p
  %vector = load <4 x i32>, ptr %p
  store <4 x i32> %vector, ptr %p, align 1
  ret void
}

; CHECK-LABEL: define void @ranges(
; CHECK:         call void @__tmdb_copy(ptr %p, ptr %q, i64 %n, i32 3,
; CHECK-NEXT:    call void @__tmdb_copy(ptr %local, ptr %q, i64 %n, i32 1,
; CHECK-NEXT:    call void @__tmdb_fill(ptr %p, i32 1, i64 %n,
; CHECK-NEXT:    call void @__tmdb_write(ptr align 4 %p, i64 16843009, i64 4,
; CHECK-NEXT:    call void @__tmdb_copy(ptr %[[COPY:.*]], ptr %p, i64 64, i32 1,
; CHECK-NEXT:    call void @clone(ptr byval([8 x i64]) align 8 %[[COPY]])
define void @ranges(ptr %p, ptr %q, i64 %n) #0 {
  %local = alloca [64 x i8]
  call void @llvm.memmove(ptr %p, ptr %q, i64 %n, i1 false)
  call void @llvm.memcpy(ptr %local, ptr %q, i64 %n, i1 false)
  call void @llvm.memset(ptr %p, i8 1, i64 %n, i1 false)
  call void @llvm.memset(ptr align 4 %p, i8 1, i64 4, i1 false)
  call void @clone(ptr byval([8 x i64]) align 8 %p)
  ret void
}

; CHECK-LABEL: define void @needless(
; CHECK:         load i32, ptr @table
; CHECK-NEXT:    call ptr @__tmdb_lib_malloc(i64 4)
; CHECK-NEXT:    select
; CHECK-NEXT:    store i32 %constant, ptr %private
; CHECK-NEXT:    select
; CHECK-NEXT:    call void @__tmdb_write(ptr align 4 %mixed,
; CHECK-NEXT:    call noalias ptr @pool()
; CHECK-NEXT:    call void @__tmdb_write(ptr align 4 %pooled,
define void @needless(i1 %which, ptr %p) #0 {
  %local = alloca i32
  %constant = load i32, ptr @table
  %new = call ptr @malloc(i64 4)
  %private = select i1 %which, ptr %local, ptr %new
  store i32 %constant, ptr %private
  %mixed = select i1 %which, ptr %local, ptr %p
  store i32 1, ptr %mixed
  %pooled = call noalias ptr @pool()
  store i32 1, ptr %pooled
  ret void
}

; Nothing that the optimizer invents may run unnoticed.
; CHECK-LABEL: define void @invented(
; CHECK-NEXT:    call void @__tmdb_become_irrevocable(
; CHECK-NEXT:    call void @unknown(ptr %p)
; CHECK-NEXT:    call void @__tmdb_become_irrevocable(
; CHECK-NEXT:    call void @llvm.masked.store
; CHECK-NEXT:    call void @unknown(ptr null)
define void @invented(ptr %p, <2 x i1> %mask) #0 {
  call void @unknown(ptr %p)
  call void @llvm.masked.store.v2i32.p0(<2 x i32> zeroinitializer, ptr %p, i32 1, <2 x i1> %mask)
  call void @unknown(ptr null) "tmdb.settled"
  ret void
}

; CHECK-LABEL: define void @original(
; CHECK-NEXT:    store i32 1, ptr %p
define void @original(ptr %p) {
  store i32 1, ptr %p
  ret void
}

declare void @clone(ptr) "tmdb.clone"
declare noalias ptr @pool() "tmdb.clone"
declare ptr @malloc(i64)
declare void @unknown(ptr)

; CHECK: attributes #0 = { "tmdb.clone" }
attributes #0 = { "tmdb.clone" "tmdb.needs_barriers" }
