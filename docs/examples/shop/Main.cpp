// A sale changes the shelves, the till and a purse, and prints a receipt, all
// in one step or not at all.

#include "Shop.h"

#include <chrono>
#include <cstdio>
#include <thread>
#include <tmdb/tmdb.hpp>

using namespace std::chrono_literals;

struct Customer {
  const char *Name;
  int Coins;
  std::chrono::milliseconds Patience;
};

static Stock Shelves;
static Till Takings;

static void deliver(const std::string &Item, int Count) {
  // The commit wakes whoever waits for this item, so nothing is notified.
  __transaction_atomic {
    Shelves.add(Item, Count);
    std::printf("%d %s delivered\n", Count, Item.c_str());
  }
}

static void sell(Customer &Buyer, const std::string &Item, int Count,
                 const Pricing &Offer) {
  __transaction_atomic {
    if (Shelves.count(Item) < Count) {
      // This starts the block again when the stock changes. It returns only
      // once the time is up.
      tmdb::retry_for(Buyer.Patience);
      std::printf("%s gives up waiting\n", Buyer.Name);
      return;
    }
    const int Price = Offer.price(Count);
    Shelves.add(Item, -Count);
    Takings.add(Price);
    Buyer.Coins -= Price;
    std::printf("%s buys %d %s for %d\n", Buyer.Name, Count, Item.c_str(),
                Price);
    if (Buyer.Coins >= 0)
      return;
    __transaction_cancel; // This undoes the three changes and the receipt.
  }
  std::printf("%s cannot pay, and keeps %d\n", Buyer.Name, Buyer.Coins);
}

int main() {
  const ThreeForTwo Offer;
  Customer Ada{"Ada", 20, 1h}, Bob{"Bob", 4, 1h}, Cy{"Cy", 50, 10ms};

  std::thread Early([&] { sell(Ada, "tea", 3, Offer); });
  sell(Cy, "tea", 1, Offer);
  deliver("tea", 5);
  Takings.add(1); // A tip needs no block, even while Ada is paying.
  Early.join();

  sell(Bob, "tea", 2, Offer);
  std::printf("%d tea left, and %d in the till\n", Shelves.count("tea"),
              Takings.total());
}
