// A call of the runtime that the passes did not make is an error, not a crash.
// RUN: %exits_with 1 %tmdb_cc -g -c %s -o /dev/null 2>&1 | FileCheck %s
_Bool __tmdb_run(void *, void *, void *, void *);

int run(void *Block) {
  // CHECK: .c:[[#@LINE+1]]:10: error: 'run' calls '__tmdb_run', which only a file compiled without the plugin may do
  return __tmdb_run(Block, 0, 0, 0);
}
// CHECK: {{^}}1 error generated.
