// Containers, strings and algorithms run speculatively and are undone.
// DEFINE: %{run} = %speculate --check %S/Inputs/Speculative.check %t \
// DEFINE:   && %each_mode %t
// RUN: %tmdb_cxx -O0 -std=c++11 -fsanitize=leak %s -o %t && %{run}
// RUN: %tmdb_cxx -O0 -std=c++23 -fsanitize=address %libcxx %s -o %t \
// RUN:   -D_LIBCPP_HARDENING_MODE=_LIBCPP_HARDENING_MODE_EXTENSIVE && %{run}
#include "Inputs/Agree.h"
#include "Nesting.h"

#include <algorithm>
#include <deque>
#include <forward_list>
#include <list>
#include <map>
#include <set>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <vector>

using namespace std;

static void sequences() {
  vector<int> Vector = {5, 3, 8};
  AGREE(Vector, for (int I = 0; I != 400; ++I) X.push_back(I * 37 % 101);
        X.insert(X.begin() + 1, 3, 9); X.erase(X.begin());
        sort(X.begin(), X.end()); X.erase(unique(X.begin(), X.end()), X.end());
        reverse(X.begin(), X.end()); X.shrink_to_fit());
  AGREE(Vector, X.resize(50, 4); stable_sort(X.begin(), X.end());
        X[0] = find(X.begin(), X.end(), 8) - X.begin());
  AGREE(Vector, X.clear(); X.push_back(1));
  deque<int> Deque = {1, 2};
  AGREE(Deque, for (int I = 0; I != 3000; ++I) X.push_front(I); X.pop_back());
  list<int> List = {4, 1, 3};
  AGREE(List, list<int> Other(2, 7), Empty; X.swap(Other); X.swap(Empty);
        X.splice(X.end(), Other); X.splice(X.begin(), Empty); X.sort();
        X.reverse(); X.pop_front());
  forward_list<int> Forward = {2, 1};
  AGREE(Forward, X.push_front(3); X.reverse(); X.remove(2));
}

static void associations() {
  multimap<int, int> Multimap = {{1, 1}, {2, 2}};
  AGREE(Multimap, X.emplace(1, 5); X.erase(2); (--X.end())->second++);
  set<string> Set = {"a", "b"};
  AGREE(Set, X.insert(string(40, 'c')); X.erase("a"));
  unordered_map<string, int> Hash = {{"a", 1}};
  AGREE(Hash, for (int I = 0; I != 40; ++I) X[string(I * 20, 'k')] = I;
        X.erase("a"); X.rehash(500));
  unordered_multiset<double> Bag = {1.5};
  AGREE(Bag, X.insert(1.5); X.insert(2.5));
}

static void strings() {
  string Text = "short";
  AGREE(Text, X += " and then too long for the object"; X.insert(2, X);
        X.replace(1, 3, "-"); X = "<" + X.substr(X.find("and")) + '>';
        X.erase(X.rfind('t'), 2); X.resize(X.compare("a") < 0 ? 20 : 70, '.'));
  AGREE(Text, X = to_string(-12) + to_string(~0UL) + to_string(1e30);
        size_t End = 0; const int Number = stoi(X, &End, 2);
        X += to_string(Number + End + stod("2.5")));
  wstring Wide = L"12";
  AGREE(Wide, X += to_wstring(3456789); X.append(stol(X) % 100, L'x'));
#if __cplusplus >= 201703L
  AGREE(Text, X = string_view(X).substr(string_view(X).find_first_of("or")));
#endif
}

int main() {
  nested(sequences);
  nested(associations);
  nested(strings);
}
