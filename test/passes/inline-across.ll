; RUN: %tmdb_opt -passes=tmdb-inline -S -pass-remarks=tmdb %s 2>%t | FileCheck %s
; RUN: FileCheck %s --check-prefix=REMARK --implicit-check-not=remark < %t
target triple = "x86_64-pc-linux-gnu"

; Memory always has the log's end, but a read takes it from the one before.
; CHECK-LABEL: define void @straight(
; CHECK:         %[[FIRST:.*]] = load ptr, ptr %tmdb.thread,
; CHECK:         %[[NEXT:.*]] = getelementptr inbounds i8, ptr %[[FIRST]], i64 8
; CHECK-NEXT:    store atomic ptr %[[NEXT]], ptr %tmdb.thread release
; CHECK:         call i64 @__tmdb_read(ptr {{(align [0-9] )?}}%p,
; CHECK:         %[[SLOW:.*]] = load ptr, ptr %tmdb.thread,
; CHECK:         %[[END:.*]] = phi ptr [ %[[NEXT]], %{{.*}} ], [ %[[SLOW]], %tmdb.slow
; CHECK-NOT:     load ptr, ptr %tmdb.thread,
; CHECK:         icmp ult ptr %[[END]],
; CHECK:         store i64 %{{.*}}, ptr %[[END]],
define void @straight(ptr %p, ptr %q) "tmdb.clone" {
  call i64 @__tmdb_read(ptr align 8 %p, i64 8, ptr null)
  call i64 @__tmdb_read(ptr align 8 %q, i64 8, ptr null)
  ret void
}

; Whatever a call claims, and however it returns, it may have moved the log.
; CHECK-LABEL: define void @calls(
; CHECK:         call void @other()
; CHECK:         %[[CALLED:.*]] = load ptr, ptr %tmdb.thread,
; CHECK:         icmp ult ptr %[[CALLED]],
; CHECK:       returned:
; CHECK:         %[[RETURNED:.*]] = load ptr, ptr %tmdb.thread,
; CHECK:         icmp ult ptr %[[RETURNED]],
; CHECK:         cleanup
; CHECK:         %[[THROWN:.*]] = load ptr, ptr %tmdb.thread,
; CHECK:         icmp ult ptr %[[THROWN]],
; CHECK:         musttail call void @calls(
; CHECK-NEXT:    ret void
define void @calls(ptr %p) "tmdb.clone" personality ptr @other {
  call void @other() memory(none)
  call i64 @__tmdb_read(ptr align 8 %p, i64 8, ptr null)
  invoke void @other() to label %returned unwind label %thrown
returned:
  call i64 @__tmdb_read(ptr align 8 %p, i64 8, ptr null)
  ret void
thrown:
  landingpad { ptr, i32 } cleanup
  call i64 @__tmdb_read(ptr align 8 %p, i64 8, ptr null)
  musttail call void @calls(ptr %p)
  ret void
}

; Only the search in the loop is remembered, and only while the limit is set.
; REMARK: remark: {{.*}}indirect call in a loop searches for a clone only when its target changes
; CHECK-LABEL: define void @indirect(
; CHECK:         store ptr %tmdb.target, ptr %tmdb.target
; CHECK:         %once = call ptr @__tmdb_find_clone(
; CHECK-NEXT:    call void %once()
; CHECK:         %[[LAST:.*]] = load i64, ptr %tmdb.target
; CHECK-NEXT:    icmp eq i64 %f, %[[LAST]]
; CHECK:         %[[FIELD:.*]] = getelementptr inbounds i8, ptr %tmdb.thread, i64 8
; CHECK-NEXT:    %[[LIMIT:.*]] = load ptr, ptr %[[FIELD]]
; CHECK-NEXT:    icmp ne ptr %[[LIMIT]], null
; CHECK:       tmdb.slow:
; CHECK-NEXT:    %often = call ptr @__tmdb_find_clone(
; CHECK-NEXT:    store i64 %f, ptr %tmdb.target
; CHECK-NEXT:    store ptr %often, ptr %tmdb.clone
; CHECK:         %[[CLONE:.*]] = load ptr, ptr %tmdb.clone
; CHECK-NEXT:    %again = call i1 %[[CLONE]]()
define void @indirect(i64 %f) "tmdb.clone" {
  %once = call ptr @__tmdb_find_clone(i64 %f, i1 false, ptr null)
  call void %once()
  br label %loop
loop:
  %often = call ptr @__tmdb_find_clone(i64 %f, i1 false, ptr null)
  %again = call i1 %often()
  br i1 %again, label %loop, label %end
end:
  ret void
}

declare void @other() "tmdb.clone"
declare i64 @__tmdb_read(ptr, i64, ptr)
declare ptr @__tmdb_find_clone(i64, i1, ptr)
