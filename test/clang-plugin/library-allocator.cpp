// libstdc++ 16 declares the global operator new safe. That must neither bind a
// program's replacement, nor make every file one with transactions.
// RUN: split-file %s %t
// RUN: %emit -isystem %t/system %t/main.cpp | FileCheck %s --implicit-check-not=tmdb.safe
// CHECK: define {{.*}} @_Znwm

//--- system/new
void *operator new(decltype(sizeof 0)) transaction_safe;

//--- main.cpp
#include <new>
void *fromPool(decltype(sizeof 0));
void *operator new(decltype(sizeof 0) Size) { return fromPool(Size); }
