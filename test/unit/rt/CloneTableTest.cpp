// Clones come and go with their modules.
#include "core/modules/CloneTable.h"
#include "tmdb/abi/EntryPoints.h"

#include <gtest/gtest.h>
#include <memory>
#include <vector>

using namespace tmdb;

namespace {

constexpr size_t FunctionCount = 3000;
char Functions[FunctionCount];

/// Registered for its lifetime, with its own clones of a range of Functions.
class LoadedModule {
public:
  LoadedModule(size_t Begin, size_t End) {
    for (size_t I = Begin; I != End; ++I)
      Entries.push_back({&Functions[I], &Clones[I]});
    Record.AbiVersion = tmdb::abi::Version;
    Record.ClonesBegin = Entries.data();
    Record.ClonesEnd = Entries.data() + Entries.size();
    __tmdb_register_module(&Record);
  }
  ~LoadedModule() { __tmdb_unregister_module(&Record); }

  bool provides(size_t Begin, size_t End) const {
    for (size_t I = Begin; I != End; ++I)
      if (lookUpClone(&Functions[I]) != &Clones[I])
        return false;
    return true;
  }

private:
  char Clones[FunctionCount] = {};
  std::vector<tmdb::abi::CloneEntry> Entries;
  tmdb::abi::Module Record = {};
};

TEST(CloneTable, GrowsAndForgets) {
  for (int Round = 0; Round != 2; ++Round) {
    for (const char &Function : Functions)
      ASSERT_EQ(lookUpClone(&Function), nullptr);
    const LoadedModule Module(0, FunctionCount);
    EXPECT_TRUE(Module.provides(0, FunctionCount));
    EXPECT_EQ(lookUpClone(nullptr), nullptr);
  }
}

TEST(CloneTable, SharedFunctionPassesToTheRemainingModule) {
  auto First = std::make_unique<LoadedModule>(0, 20);
  const LoadedModule Second(10, 30);
  EXPECT_TRUE(First->provides(0, 20));
  EXPECT_TRUE(Second.provides(20, 30));
  First.reset();
  EXPECT_TRUE(Second.provides(10, 30));
  EXPECT_EQ(lookUpClone(&Functions[9]), nullptr);
}

} // namespace
