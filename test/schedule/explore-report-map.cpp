// The report of a race through a std::map names its size, and then its nodes.
// RUN: %tmdb_cxx -g -pthread -fplugin-arg-tmdb-trace %s -o %t
// The C library overwrites freed memory, so that the report cannot rely on any.
// RUN: env MALLOC_PERTURB_=165 GLIBC_TUNABLES=glibc.malloc.tcache_count=0 \
// RUN:   not tmdb explore --exhaustive -o %t.schedule -- %t | FileCheck %s
// CHECK: The accesses to Ids (its size) that matter
// CHECK: t2 reads 1 in a block count
// CHECK: t3 reads 1 in a block count
// CHECK: The accesses to Ids["ann"] (its right) that matter
// CHECK: It failed again in 3 of 3 replays
#include <assert.h>
#include <map>
#include <pthread.h>
#include <string>

static std::map<std::string, int> Ids;

static bool has(const std::string &Name) {
  __transaction_atomic { return Ids.count(Name); }
}
static int count() {
  __transaction_atomic { return Ids.size(); }
}
static void add(const std::string &Name, int Id) {
  __transaction_atomic { Ids.emplace(Name, Id); }
}
static void *intern(void *Name) {
  if (!has(static_cast<char *>(Name)))
    add(static_cast<char *>(Name), count());
  return nullptr;
}

int main() {
  char Names[][4] = {"ann", "cy", "bob"};
  pthread_t Threads[2];
  intern(Names[0]);
  for (const int I : {0, 1})
    pthread_create(&Threads[I], nullptr, intern, Names[I + 1]);
  for (const pthread_t Each : Threads)
    pthread_join(Each, nullptr);
  const bool AreDistinct = Ids["bob"] != Ids["cy"];
  assert(AreDistinct);
}
