// Actions, deadlines and alternatives for C++11, on top of <tmdb/tmdb.h>.
#ifndef TMDB_TMDB_HPP
#define TMDB_TMDB_HPP

#include "tmdb.h"

#include <chrono>
#include <time.h>
#include <type_traits>
#include <utility>

// NOLINTBEGIN(readability-identifier-naming): these follow the standard
// library.
namespace tmdb {
namespace detail {

/// An action's copy of a function object. The block makes it like any other
/// object, so a rollback takes it back, and only a commit has to destroy it.
template <typename Function> struct action {
  typename std::decay<Function>::type Callable;

  static void *make(Function &&From) {
    return new action{std::forward<Function>(From)};
  }
  static void call(void *Self) { static_cast<action *>(Self)->Callable(); }
  static void destroy(void *Self) { delete static_cast<action *>(Self); }
  static void call_and_destroy(void *Self) {
    // The thread may exit in the call.
    struct guard {
      void *Owned;
      ~guard() { destroy(Owned); }
    } Guard = {Self};
    call(Guard.Owned);
  }
};

/// Clamps rather than overflows, since max() is a common way to say "never".
template <typename Rep, typename Period>
int64_t nanoseconds_in(std::chrono::duration<Rep, Period> Length) {
  const long double Count =
      std::chrono::duration<long double, std::nano>(Length).count();
  return Count >= INT64_MAX ? INT64_MAX
         : Count > 0        ? static_cast<int64_t>(Count)
                            : 0;
}

} // namespace detail

/// Calls a copy of Action after the commit, as tmdb_on_commit does.
template <typename Function> void on_commit(Function &&Action) {
  using action = detail::action<Function>;
  tmdb_on_commit(action::call_and_destroy,
                 action::make(std::forward<Function>(Action)));
}

/// Calls a copy of Action if the block is undone, as tmdb_on_undo does.
template <typename Function> void on_undo(Function &&Action) {
  using action = detail::action<Function>;
  void *Copy = action::make(std::forward<Function>(Action));
  tmdb_on_undo(action::call, Copy);
  tmdb_on_commit(action::destroy, Copy);
}

/// Its actions run one at a time, in the order of their commits.
class sequence {
public:
  constexpr sequence() noexcept : State() {}
  sequence(const sequence &) = delete;
  sequence &operator=(const sequence &) = delete;

  template <typename Function> void on_commit(Function &&Action) {
    using action = detail::action<Function>;
    tmdb_on_commit_in_order(&State, action::call_and_destroy,
                            action::make(std::forward<Function>(Action)));
  }

private:
  tmdb_sequence State;
};

[[noreturn]] inline void retry() { tmdb_retry(); }

// These return if the time is up, and otherwise retry.

template <typename Rep, typename Period>
void retry_for(std::chrono::duration<Rep, Period> Timeout) {
  tmdb_retry_for(detail::nanoseconds_in(Timeout));
}

template <typename Clock, typename Duration>
void retry_until(std::chrono::time_point<Clock, Duration> Deadline) {
  constexpr bool IsSteady =
      std::is_same<Clock, std::chrono::steady_clock>::value;
  static_assert(IsSteady ||
                    std::is_same<Clock, std::chrono::system_clock>::value,
                "tmdb::retry_until needs steady_clock or system_clock");
  tmdb_retry_until(IsSteady ? CLOCK_MONOTONIC : CLOCK_REALTIME, 0,
                   detail::nanoseconds_in(Deadline.time_since_epoch()));
}

/// Returns the result of the first alternative that does not retry, with the
/// earlier ones undone. If all retry, waits for a change to what any has read.
template <typename Last>
auto or_else(Last &&Alternative) -> decltype(Alternative()) {
  [[tmdb::atomic]] { return Alternative(); }
}

template <typename First, typename Second, typename... Rest>
auto or_else(First &&Alternative, Second &&Next, Rest &&...Others)
    -> decltype(Alternative()) {
  [[tmdb::atomic]] {
    // A retry finds this block by its name, and cancels it.
    [[tmdb::atomic("tmdb::or_else")]] {
      // This never happens, but only a block with a cancel can be undone alone.
      if (!tmdb_in_transaction())
        __transaction_cancel;
      return Alternative();
    }
    return tmdb::or_else(Next, Others...);
  }
}

} // namespace tmdb
// NOLINTEND(readability-identifier-naming)

#endif
