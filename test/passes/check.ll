; RUN: not %tmdb_opt -passes=tmdb-check -disable-output %s 2>&1 | FileCheck %s
; CHECK: error: unsafe call to 'middle' in safe function 'top'
define void @top() "tmdb.safe" {
  call void @harmless()
  call void @middle()
  ret void
}

define void @harmless() {
  call void @harmless()
  ret void
}

define void @middle() {
  call void @unknown()
  ret void
}

declare void @unknown()
