// What generated programs do, in and out of blocks. Each operation is valid in
// any state, and logs what it can observe.
#ifndef TMDB_TEST_RANDOM_MODE_OPERATIONS_H
#define TMDB_TEST_RANDOM_MODE_OPERATIONS_H

#include "ModeLog.h"
#include "Scenarios.h"

#include <cerrno>
#include <functional>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

constexpr int Slots = 3;

// Owners.

/// A node only ever owns an older one, so there are no cycles.
struct Node : std::enable_shared_from_this<Node> {
  explicit Node(std::shared_ptr<Node> Next) : Next(std::move(Next)) {}
  SHARED ~Node() { note("next's use_count", Next.use_count()); }
  Tracked Life{"node"};
  std::shared_ptr<Node> Next;
};

inline std::shared_ptr<Node> Strong[Slots];
inline std::weak_ptr<Node> Weak[Slots];
inline std::unique_ptr<Node> Unique;

SHARED void observe(int I) {
  note("use_count", Strong[I].use_count());
  note("weak use_count", Weak[I].use_count());
  note("expired", Weak[I].expired());
}

SHARED void assign(int I, std::shared_ptr<Node> New) {
  Strong[I] = std::move(New);
  observe(I);
}

SHARED void reset(int I) { assign(I, nullptr); }
SHARED void copy(int I, int J) { assign(I, Strong[J]); }
SHARED void steal(int I, int J) { assign(I, std::move(Strong[J])); }
SHARED void lock(int I, int J) { assign(I, Weak[J].lock()); }
SHARED void watch(int I, int J) { Weak[I] = Strong[J]; }
SHARED void unwatch(int I) { Weak[I].reset(); }
SHARED void make(int I) { assign(I, std::make_shared<Node>(nullptr)); }
SHARED void chain(int I, int J) {
  assign(I, std::make_shared<Node>(Strong[J]));
}
SHARED void unchain(int I) { assign(I, Strong[I] ? Strong[I]->Next : nullptr); }
SHARED void fromThis(int I, int J) {
  assign(I, Strong[J] ? Strong[J]->shared_from_this() : nullptr);
}
SHARED void makeUnique(int I) { Unique = std::make_unique<Node>(Strong[I]); }
SHARED void resetUnique() { Unique.reset(); }
SHARED void shareUnique(int I) { assign(I, std::move(Unique)); }

SHARED void makeWithDeleter(int I) {
  assign(I, {new Node(nullptr), [](Node *Old) {
               note("deleter", Old->Life.Id);
               delete Old;
             }});
}

SHARED void resetAll() {
  for (int I = 0; I != Slots; ++I)
    reset(I);
}

/// Holds a reference for as long as it lives.
struct Holder : Tracked {
  SHARED Holder(const char *Kind, int I) : Tracked(Kind), Held(Strong[I]) {}
  SHARED Holder(const Holder &) = default;
  SHARED ~Holder() { note("held use_count", Held.use_count()); }
  std::shared_ptr<Node> Held;
};

/// Its destructor has a block, which may run during unwinding or at exit.
struct Closer : Holder {
  using Holder::Holder;
  SHARED ~Closer() {
    __transaction_atomic {
      Held.reset();
      if (No)
        __transaction_cancel;
    }
  }
};

// Statics and thread-local objects.

inline thread_local Holder ThreadLocalHere("file's thread_local", 0);

template <int I> long localStatic() {
  static Holder Object("static", I);
  return Object.Id;
}
template <int I> long localThreadLocal() {
  thread_local Holder Object("thread_local", I);
  return Object.Id;
}
inline long fileThreadLocal() { return ThreadLocalHere.Id; }
inline long externThreadLocal() { return ThreadLocalElsewhere.Id; }

template <long (*Get)()> SHARED void use() { note("used", Get()); }

template <long (*Get)()> PURE long getPurely() { return Get(); }

/// The pure function only reads a constant of an object that exists by then.
/// Under write-back, a pure function sees none of the block's writes, and only
/// the first use of a static leaves that mode.
template <long (*Get)(), bool IsStatic = true> SHARED void useThenPurely() {
  use<Get>();
  note("used purely",
       IsStatic || !hasOption("lazy") ? getPurely<Get>() : Get());
}

// Exceptions.

SHARED void throwHolder(int I) { throw Holder("exception", I); }
SHARED void throwNumber(int I) { throw I; }
SHARED void throwStandard() { throw std::runtime_error("standard"); }
SHARED void throwFromLibrary() { note("at", std::string().at(1)); }

/// Lets an initializer fail, and succeed when it is tried again.
SHARED void throwEveryOtherTime(int I) {
  static int Calls;
  if (++Calls % 2)
    throwHolder(I);
}

/// Call it in a handler.
SHARED void noteCaught() {
  try {
    throw;
  } catch (const Holder &Caught) {
    note("caught object", Caught.Id);
  } catch (const std::exception &Caught) {
    note("caught message", *Caught.what());
  } catch (int Caught) {
    note("caught number", Caught);
  }
}

// Containers and strings.

inline std::vector<std::shared_ptr<Node>> Vector;
inline std::map<int, Holder> Map;
inline std::string Text;

SHARED void push(int I) { Vector.push_back(Strong[I]); }
SHARED void clearVector() { Vector.clear(); }
SHARED void insert(int I, int J) { Map.try_emplace(I, "mapped", J); }
SHARED void erase(int I) { note("erased", Map.erase(I)); }
SHARED void append(int I) {
  Text.append(9 * I + 1, 'a' + LastId % 26);
  note("text", Text.size() * 256 + Text[Text.size() / 2]);
}
SHARED void dropText() { std::string().swap(Text); }

// Allocation and errno.

inline long *Buffer;
inline Tracked *Raw;

SHARED void release() {
  note("buffer", Buffer ? *Buffer : 0);
  free(Buffer);
  Buffer = nullptr;
}
SHARED void allocate(int I) {
  release();
  Buffer = static_cast<long *>(malloc(sizeof(long) << I));
  *Buffer = ++LastId;
}
SHARED void reallocate(int I) {
  const bool Fresh = !Buffer;
  Buffer = static_cast<long *>(realloc(Buffer, sizeof(long) << 3 * I));
  *Buffer = Fresh ? 1 : *Buffer + 1;
  note("reallocated", *Buffer);
}
SHARED void deleteRaw() {
  delete Raw;
  Raw = nullptr;
}
SHARED void newRaw() {
  deleteRaw();
  Raw = new Tracked("raw");
}

SHARED void setErrno(int I) { errno = I; }
SHARED void noteErrno() { note("errno", errno); }
SHARED void overflow() {
  note("strtol", strtol("99999999999999999999", nullptr, 10));
}

// Commit actions.

SHARED void noteOnCommit() {
  tmdb_on_commit([](void *Id) { note("action", reinterpret_cast<long>(Id)); },
                 reinterpret_cast<void *>(++LastId));
}
SHARED void resetOnCommit() {
  tmdb_on_commit([](void *) { resetAll(); }, nullptr);
}
SHARED void blockOnCommit() {
  tmdb_on_commit(
      [](void *) {
        __transaction_atomic { reset(0); }
      },
      nullptr);
}

// Indirect calls.

struct Shape {
  virtual ~Shape() = default;
  virtual void act() { note("base acts", 0); }
};
struct Dropper : Shape {
  void act() override { reset(Life.Id % Slots); }
  Holder Life{"derived", 1};
};
inline std::unique_ptr<Shape> Virtual;
inline std::function<void()> Callback;

SHARED void makeShape(int I) { Virtual.reset(I ? new Dropper : new Shape); }
SHARED void callVirtual() {
  if (Virtual)
    Virtual->act();
}
SHARED void setCallback(int I) {
  Callback = [Captured = Holder("captured", I)] {
    note("callback", Captured.Held.use_count());
  };
}
SHARED void dropCallback() { Callback = nullptr; }
SHARED void callCallback() {
  if (Callback)
    Callback();
}

// A function with a transaction_wrap replacement.

#ifdef WRAPS
#ifdef REFERENCE
long wrapped() { return ReferenceBlock::Depth ? RanReplacement : RanOriginal; }
static long wrappedPurely() { return RanOriginal; }
#else
long wrapped() { return RanOriginal; }
long replacement() { return RanReplacement; }
PURE static long wrappedPurely() { return wrapped(); }
#endif
inline long (*WrappedPointer)() = wrapped;
inline long wrappedInline() { return wrapped(); }
SHARED long wrappedTwoCallsDown() { return wrappedInline(); }
#endif

// The ends of every program.

SHARED void setUp() {
  for (int I = 0; I != Slots; ++I) {
    make(I);
    watch(I, I);
  }
}

SHARED void observeAll() {
  for (int I = 0; I != Slots; ++I)
    observe(I);
  note("uncaught", std::uncaught_exceptions());
  note("handling", bool(std::current_exception()));
}

SHARED void tearDown() {
  release();
  deleteRaw();
  note("main ends", 0);
}

#endif
