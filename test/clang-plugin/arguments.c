// RUN: not %clang -fplugin=%plugin -fplugin-arg-tmdb-bogus -fsyntax-only %s 2>&1 \
// RUN:   | FileCheck %s
// CHECK: error: unknown argument '-fplugin-arg-tmdb-bogus'
