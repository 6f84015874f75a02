// Customers book seats at events: longer transactions over two trees, nearly
// all of which write, and allocate or free.

// With this optimization, GCC 14's code crashes once libitm restarts a booking.
#if __GNUC__ == 14 && defined(BENCH_TRANSACTIONS)
#pragma GCC optimize("no-ivopts")
#endif

#include "Atomically.h"
#include "RedBlackTree.h"
#include "Workload.h"

using namespace bench;

constexpr unsigned EventCount = 1024;
constexpr unsigned CustomerCount = 1024;
constexpr unsigned WishesPerBooking = 4;
constexpr long SeatsPerEvent = 6;
constexpr unsigned MaxPrice = 100;

namespace {

struct Event {
  long Price;
  long FreeSeats;
};

struct Booking {
  long EventId;
  long Price;
  Booking *Next;
};

struct Customer {
  long Bill;
  Booking *Bookings;
};

struct alignas(Isolated) {
  RedBlackTree<Event> Events;
  RedBlackTree<Customer> Customers;
} Office;

Event &event(long Id) { return Office.Events.find(Id)->Value; }

/// Books the cheapest of \p Wishes that has a free seat, and returns its price.
long book(long CustomerId, const long (&Wishes)[WishesPerBooking]) {
  Event *Best = nullptr;
  long BestId = 0;
  for (const long Id : Wishes) {
    Event &Wish = event(Id);
    if (Wish.FreeSeats > 0 && (!Best || Wish.Price < Best->Price)) {
      Best = &Wish;
      BestId = Id;
    }
  }
  if (!Best)
    return 0;

  auto *Entry = Office.Customers.find(CustomerId);
  if (!Entry)
    Entry = Office.Customers.insert(CustomerId);
  Customer &Buyer = Entry->Value;
  --Best->FreeSeats;
  Buyer.Bill += Best->Price;
  Buyer.Bookings = new Booking{BestId, Best->Price, Buyer.Bookings};
  return Best->Price;
}

/// Removes a customer, frees their seats, and returns their bill.
long checkOut(long CustomerId) {
  const auto *Entry = Office.Customers.find(CustomerId);
  if (!Entry)
    return 0;
  const long Bill = Entry->Value.Bill;
  for (Booking *Current = Entry->Value.Bookings; Current;) {
    Booking *Next = Current->Next;
    ++event(Current->EventId).FreeSeats;
    delete Current;
    Current = Next;
  }
  Office.Customers.remove(CustomerId);
  return Bill;
}

} // namespace

void bench::setUp(Random &Generator) {
  for (long Id = 0; Id < EventCount; ++Id)
    Office.Events.insert(Id)->Value = {1 + Generator.below(MaxPrice),
                                       SeatsPerEvent};
}

/// Of ten operations, seven book, two check out and one changes a price. The
/// checksum is the sum of the bills.
long bench::operate(Random &Generator, unsigned) {
  const unsigned Choice = Generator.below(10);
  if (Choice == 0) {
    const long EventId = Generator.below(EventCount);
    const long Price = 1 + Generator.below(MaxPrice);
    ATOMICALLY { event(EventId).Price = Price; }
    return 0;
  }
  const long CustomerId = Generator.below(CustomerCount);
  if (Choice <= 2) {
    ATOMICALLY { return -checkOut(CustomerId); }
  }
  long Wishes[WishesPerBooking];
  for (long &Wish : Wishes)
    Wish = Generator.below(EventCount);
  ATOMICALLY { return book(CustomerId, Wishes); }
}

const char *bench::findViolation(long Change) {
  const char *Violation = Office.Customers.findViolation();
  if (Violation)
    return Violation;

  long Billed = 0;
  long Booked[EventCount] = {};
  Office.Customers.forEach([&](const auto &Entry) {
    long Owed = 0;
    for (Booking *Held = Entry.Value.Bookings; Held; Held = Held->Next) {
      ++Booked[Held->EventId];
      Owed += Held->Price;
    }
    if (Owed != Entry.Value.Bill)
      Violation = "a bill does not match its bookings";
    Billed += Entry.Value.Bill;
  });
  Office.Events.forEach([&](const auto &Entry) {
    const long Free = Entry.Value.FreeSeats;
    if (Free < 0 || Free + Booked[Entry.Key] != SeatsPerEvent)
      Violation = "an event's seats do not match its bookings";
  });
  return Billed == Change ? Violation : "the bills do not match the operations";
}
