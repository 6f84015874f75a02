// error_code, system_error, exception_ptr and nested_exception.
// DEFINE: %{run} = %speculate --check %S/Inputs/Speculative.check %t && %t
// RUN: %tmdb_cxx -O0 -std=c++17 -fsanitize=address %s -o %t && %{run}
// RUN: %tmdb_cxx -O2 -std=c++17 -fsanitize=leak %libcxx %s -o %t && %{run}
#include "Inputs/Agree.h"

#include <exception>
#include <string>
#include <system_error>
#include <vector>

using namespace std;

/// It has state, so that its functions need their barriers.
struct Counting : error_category {
  static inline int Calls;
  const char *name() const noexcept override { return "counting"; }
  string message(int Value) const override {
    ++Calls;
    return string(Value, 'm');
  }
  error_condition default_error_condition(int) const noexcept override {
    ++Calls;
    return errc::io_error;
  }
} Custom;

static string describe(error_code Code) {
  const error_condition Condition = Code.default_error_condition();
  string Text = Code.category().name() + Code.message() +
                Condition.category().name() + Condition.message() +
                (Code == errc::io_error ? "=" : "!") +
                (Code == Condition ? "=" : "!");
  Text += system_error(Code).what();
  Text += system_error(Code, "").what();
  try {
    throw system_error(Code.value(), Code.category(), Text);
  } catch (const system_error &Error) {
    EXPECT(Error.code() == Code);
    return Error.what();
  }
}

static void codes() {
  for (const error_category *Category :
       {&generic_category(), &system_category(),
        static_cast<const error_category *>(&Custom)})
    for (const int Value : {0, ENOENT, EIO, EILSEQ, 999})
      agree(
          string(), [=](string &X) { X = describe({Value, *Category}); },
          __LINE__);

  Counting::Calls = 0;
  try {
    atomic_cancel {
      describe({1, Custom});
      throw system_error(make_error_code(errc::io_error), "lost");
    }
  } catch (const system_error &Error) {
    EXPECT(Error.what() == "lost: " + generic_category().message(EIO));
  }
  EXPECT(Counting::Calls == 0);
}

struct Tracked {
  static inline int Alive;
  string Text;
  Tracked(char Letter) : Text(40, Letter) { ++Alive; }
  Tracked(const Tracked &Other) : Text(Other.Text) { ++Alive; }
  virtual ~Tracked() { --Alive; }
};

static char letterOf(const exception_ptr &Pointer) {
  try {
    rethrow_exception(Pointer);
  } catch (const Tracked &Error) {
    EXPECT(current_exception() == Pointer);
    return Error.Text[39];
  } catch (const exception &Error) {
    return *Error.what();
  }
}

template <typename Function> static exception_ptr capture(Function Throw) {
  try {
    Throw();
  } catch (...) {
    return current_exception();
  }
  return nullptr;
}

PURE static void throwPurely() { throw out_of_range("p"); }

exception_ptr Kept;

/// Make gives an exception with that letter, in a block or outside one.
template <typename Function> static void lifetime(char Letter, Function Make) {
  cancelThenCommit([&] {
    EXPECT(!Kept && !current_exception());
    const exception_ptr Local = Make();
    __transaction_atomic {
      Kept = Local;
      __transaction_cancel;
    }
    EXPECT(letterOf(vector<exception_ptr>(3, Local)[2]) == Letter);
    Kept = Local;
  });
  EXPECT(letterOf(Kept) == Letter);
  cancelThenCommit([&] {
    EXPECT(letterOf(Kept) == Letter);
    Kept = nullptr;
  });
  EXPECT(Tracked::Alive == 0);

  // It begins and ends within the block.
  cancelThenCommit([&] {
    EXPECT(letterOf(Make()) == Letter);
    EXPECT(Tracked::Alive == 0);
  });

  // It leaves the block, which commits.
  EXPECT(letterOf(capture([&] {
           __transaction_atomic { rethrow_exception(Make()); }
         })) == Letter);
  EXPECT(Tracked::Alive == 0 && !uncaught_exceptions());
}

template <typename Function> static void cancelWith(Function Get) {
  atomic_cancel {
    Kept = Get();
    rethrow_exception(Kept);
  }
}

static void cancelling() {
  const auto Make = [] { return make_exception_ptr(length_error("c")); };
  const auto Check = [&] {
    EXPECT(letterOf(capture([&] { cancelWith(Make); })) == 'c' && !Kept);
    const exception_ptr Older = Make();
    EXPECT(capture([&] { cancelWith([&] { return Older; }); }) == Older);
    EXPECT(letterOf(Older) == 'c' && !Kept);
  };
  Check();
  cancelThenCommit(Check);
}

static void nesting() {
  cancelThenCommit([] {
    Kept = capture([] {
      try {
        throw Tracked('i');
      } catch (...) {
        throw_with_nested(Tracked('o'));
      }
    });
    const exception_ptr Inner = capture([] {
      try {
        rethrow_exception(Kept);
      } catch (const Tracked &Outer) {
        rethrow_if_nested(Outer);
      }
    });
    EXPECT(letterOf(Kept) == 'o' && letterOf(Inner) == 'i');
  });
  EXPECT(Tracked::Alive == 2);
  Kept = nullptr;
  EXPECT(Tracked::Alive == 0);
}

static void threads() {
  Kept = make_exception_ptr(runtime_error("a"));
  runThreads(4, [](long) {
    for (int I = 0; I != 5; ++I)
      cancelThenCommit([] {
        Kept =
            make_exception_ptr(runtime_error(string(30, letterOf(Kept) + 1)));
      });
  });
  EXPECT(letterOf(Kept) == 'a' + 20);
}

int main() {
  codes();
  lifetime('m', [] { return make_exception_ptr(Tracked('m')); });
  lifetime('t', [] { return capture([] { throw Tracked('t'); }); });
  lifetime('p', [] { return capture([] { throwPurely(); }); });
  cancelling();
  nesting();
  threads();
}
