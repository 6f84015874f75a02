// This file has no block and no annotation. The blocks of Main.cpp can call it
// because tmdb compiles it and links the program.

#include "Shop.h"

int Stock::count(const std::string &Item) const {
  const auto Found = Counts.find(Item);
  return Found == Counts.end() ? 0 : Found->second;
}

void Stock::add(const std::string &Item, int Count) { Counts[Item] += Count; }

void Till::add(int Coins) {
  const std::lock_guard<std::mutex> Guard(Mutex);
  Total += Coins;
}

int Till::total() const {
  const std::lock_guard<std::mutex> Guard(Mutex);
  return Total;
}

int ThreeForTwo::price(int Count) const {
  constexpr int CoinsEach = 5;
  return (Count - Count / 3) * CoinsEach;
}
