// The vocabulary types, the standard exceptions, and run-time type information.
// DEFINE: %{run} = %speculate --check %S/Inputs/Speculative.check %t \
// DEFINE:   && %each_mode %t
// RUN: %tmdb_cxx -O2 -std=c++23 -fsanitize=leak %s -o %t && %{run}
// RUN: %tmdb_cxx -O0 -std=c++17 -fsanitize=leak %libcxx %s -o %t && %{run}
#include "Inputs/Agree.h"
#include "Nesting.h"

#include <any>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <typeinfo>
#include <variant>
#include <vector>

using namespace std;

static void vocabulary() {
  optional<string> Maybe;
  AGREE(Maybe, X.emplace(30, 'o'));
  variant<int, string> Either = 1;
  AGREE(Either, X = string(30 + get<int>(X), 'v'));
  string Text = "t";
  AGREE(Text, any Box = X + string(30, 'a'); X = any_cast<string>(Box);
        const function<string()> Later = [X] { return X + "f"; };
        X = *make_unique<string>(function<string()>(Later)()));
}

/// Catching Type in a block gives the message that it gives outside.
#define THROWS(Type, ...)                                                      \
  AGREE(Message, try { __VA_ARGS__; } catch (const Type &E) { X = E.what(); }  \
        EXPECT(X != "none"))

struct Custom : runtime_error {
  explicit Custom(const string &Text) : runtime_error(Text) {}
};

struct Root {
  virtual ~Root() = default;
};
struct Left : virtual Root {};
struct Right : virtual Root {};
struct Repeated {
  virtual ~Repeated() = default;
};
struct One : Repeated {};
struct Two : Repeated {};
struct Hidden {
  virtual ~Hidden() = default;
};
struct Whole : Left, Right, One, Two, private Hidden {
  Hidden *hidden() { return this; }
};

static void exceptions() {
  string Message = "none";
  THROWS(out_of_range, (void)vector<int>().at(1));
  THROWS(exception, (void)X.at(9));
  THROWS(length_error, X.reserve(X.max_size() + 1));
  THROWS(invalid_argument, (void)stoi(X));
  THROWS(exception, (void)optional<int>().value());
  THROWS(exception, (void)get<1>(variant<int, long>()));
  THROWS(bad_cast, (void)any_cast<int>(any()));
  THROWS(exception, function<void()>()());
  THROWS(exception, (void)shared_ptr<int>(weak_ptr<int>()));
  THROWS(exception, throw bad_alloc());
  THROWS(exception, Left Part; (void)dynamic_cast<Right &>(Part));
  THROWS(exception, throw range_error(X + string(600, 'r')));
  THROWS(runtime_error, throw Custom(X + "!"));

  static logic_error Kept("old");
  cancelThenCommit([] {
    EXPECT(strcmp(Kept.what(), "old") == 0);
    const unique_ptr<logic_error> New(new domain_error("new"));
    Kept = logic_error(*New);
  });
  EXPECT(strcmp(Kept.what(), "new") == 0);
}

static void messageOutlivesCancel() {
  string Text = "before";
  try {
    atomic_cancel {
      Text.assign(40, 'c');
      throw overflow_error(Text);
    }
  } catch (const overflow_error &E) {
    Text += E.what();
  }
  EXPECT(Text == "before" + string(40, 'c'));
}

static void casts() {
  static Whole Object;
  static Left Part;
  static Root *Roots[] = {&Object, &Part};
  static Repeated *InTwo = static_cast<Two *>(&Object);
  static Hidden *Private = Object.hidden();
  cancelThenCommit([] {
    EXPECT(dynamic_cast<Whole *>(Roots[0]) == &Object);
    EXPECT(dynamic_cast<Right *>(Roots[0]) == &Object);
    EXPECT(dynamic_cast<Two *>(Roots[0]) == &Object);
    EXPECT(dynamic_cast<Left *>(Roots[1]) == &Part);
    EXPECT(dynamic_cast<Two *>(InTwo) == &Object);
    EXPECT(dynamic_cast<One *>(InTwo) == &Object);
    EXPECT(dynamic_cast<void *>(InTwo) == &Object);
    EXPECT(!dynamic_cast<Right *>(Roots[1]));
    EXPECT(!dynamic_cast<Repeated *>(Roots[0]));
    EXPECT(!dynamic_cast<Hidden *>(Roots[0]));
    EXPECT(!dynamic_cast<Left *>(Private));
    Root &Any = *Roots[0];
    EXPECT(typeid(Any) == typeid(Whole) && typeid(Any) != typeid(Left));
    EXPECT(typeid(Any).hash_code() == typeid(Whole).hash_code());
  });
}

int main() {
  nested(vocabulary);
  nested(exceptions);
  nested(messageOutlivesCancel);
  nested(casts);
}
