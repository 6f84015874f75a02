#include <cstdio>
#include <map>
#include <string>

static std::map<std::string, int> Ages;

static void add(const char *Name, int Age) {
  __transaction_atomic {
    Ages[Name] = Age;
    std::printf("added %s\n", Name);
    if (Age < 0)
      __transaction_cancel;
  }
}

int main() {
  add("Ada", 36);
  add("Bob", -1);
  std::printf("%zu in the map\n", Ages.size());
}
