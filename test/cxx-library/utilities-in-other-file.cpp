// The library's stand-ins also serve a file that has no block.
// RUN: split-file %s %t && cd %t
// RUN: %tmdb_cxx -std=c++17 main.cpp other.cpp && ./a.out

//--- main.cpp
int describe();
int Length;

int main(int Count, char **) {
  __transaction_atomic {
    Length = describe();
    if (Count)
      __transaction_cancel;
  }
  __transaction_atomic { Length += describe(); }
  return Length != describe();
}

//--- other.cpp
#include <filesystem>
#include <locale>
#include <system_error>

int describe() {
  const std::locale Global;
  std::filesystem::path Name =
      std::use_facet<std::numpunct<char>>(Global).truename();
  Name /= std::make_error_code(std::errc::io_error).message();
  return Name.native().size();
}
