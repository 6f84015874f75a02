// Random operations, in and outside transactions, on the same containers; then
// several threads at once.
// DEFINE: %{run} = %speculate --check %S/Inputs/Speculative.check %t
// RUN: %tmdb_cxx -O2 -std=c++17 -D_GLIBCXX_ASSERTIONS -fsanitize=leak %s -o %t
// RUN: %{run}
// RUN: %tmdb_cxx -O2 -std=c++11 %libcxx %s -o %t && %{run}
#include "Harness.h"

#include <list>
#include <map>
#include <string>
#include <unordered_map>

struct Store {
  std::map<int, int> Tree;
  std::unordered_map<int, int> Hash;
  std::list<int> List;
  std::string Text;

  /// Adds the key to each, or removes it.
  __attribute__((noinline)) void toggle(int Key) {
    const auto After = Tree.lower_bound(Key);
    if (After != Tree.end() && After->first == Key) {
      Tree.erase(After);
      Hash.erase(Key);
      List.remove(Key);
      Text.erase(Text.find(static_cast<char>(Key)), 1);
      return;
    }
    const int Below = After == Tree.begin() ? -1 : std::prev(After)->first;
    Tree[Key] = Hash[Key] = Below;
    List.insert(Key % 2 ? List.begin() : List.end(), Key);
    Text.insert(Text.size() / 2, 1, static_cast<char>(Key));
  }
};

#ifdef __GLIBCXX__
/// Returns the number of black nodes on each path down.
static int checkColors(const std::_Rb_tree_node_base *Node) {
  if (!Node)
    return 0;
  const bool IsBlack = Node->_M_color == std::_S_black;
  for (const auto *Child : {Node->_M_left, Node->_M_right})
    EXPECT(!Child || (Child->_M_parent == Node &&
                      (IsBlack || Child->_M_color == std::_S_black)));
  const int Height = checkColors(Node->_M_left);
  EXPECT(Height == checkColors(Node->_M_right));
  return Height + IsBlack;
}
#endif

static void check(const Store &S) {
  EXPECT(S.Hash.size() == S.Tree.size() && S.List.size() == S.Tree.size() &&
         S.Text.size() == S.Tree.size());
  for (const int Key : S.List)
    EXPECT(S.Tree.at(Key) == S.Hash.at(Key));
#ifdef __GLIBCXX__
  const auto *Root = S.Tree.end()._M_node->_M_parent;
  EXPECT(!Root || Root->_M_color == std::_S_black);
  checkColors(Root);
#endif
}

static Store Shared;

static void toggle(int Key, bool Cancel) {
  __transaction_atomic {
    Shared.toggle(Key);
    if (Cancel)
      __transaction_cancel;
  }
}

static void compareWithPlainCode() {
  Store Model;
  unsigned Seed = 1;
  for (const int Keys : {2, 7, 250})
    for (int Step = 0; Step != 5000; ++Step) {
      const int Key = rand_r(&Seed) % Keys, How = rand_r(&Seed) % 4;
      if (How == 0)
        Shared.toggle(Key);
      else
        toggle(Key, How == 1);
      if (How != 1)
        Model.toggle(Key);
      check(Shared);
      EXPECT(Shared.Tree == Model.Tree && Shared.List == Model.List &&
             Shared.Text == Model.Text);
      EXPECT(Model.Tree.empty() ||
             *Shared.Tree.rbegin() == *Model.Tree.rbegin());
      size_t Walked = 0;
      __transaction_atomic {
        Walked = std::distance(Shared.Tree.begin(), Shared.Tree.end());
      }
      EXPECT(Walked == Model.Tree.size());
    }
}

enum { ThreadKeys = 100 };
static int Toggles[ThreadKeys];

static void contend(long Thread) {
  unsigned Seed = Thread;
  for (int Step = 0; Step != 4000; ++Step) {
    const int Key = rand_r(&Seed) % ThreadKeys;
    const bool Cancel = Step % 5 == 0;
    toggle(Key, Cancel);
    if (!Cancel)
      bump(&Toggles[Key]);
  }
}

int main() {
  compareWithPlainCode();
  Shared = Store();
  runThreads(4, contend);
  check(Shared);
  for (int Key = 0; Key != ThreadKeys; ++Key)
    EXPECT(static_cast<int>(Shared.Tree.count(Key)) == Toggles[Key] % 2);
}
