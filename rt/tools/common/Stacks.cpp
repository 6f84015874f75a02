// Unwinds with the compiler's unwinder, and reads the symbolizer's answers.
#include "tools/common/Stacks.h"

#include "platform/OwnProcess.h"
#include "platform/SystemCalls.h"
#include "support/Mutex.h"
#include "support/System.h"
#include "tools/common/Symbolizer.h"

#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>
#include <string_view>
#include <unwind.h>

namespace tmdb {

void unwindFrom(uintptr_t First, FunctionRef<void(uintptr_t)> Visit) {
  bool HasMet = false;
  auto Step = [&](uintptr_t Address) {
    HasMet |= Address == First;
    if (HasMet && Address)
      Visit(Address);
  };
  _Unwind_Backtrace(
      [](_Unwind_Context *Context, void *Given) {
        (*static_cast<decltype(Step) *>(Given))(_Unwind_GetIP(Context));
        return _URC_NO_REASON;
      },
      &Step);
  if (!HasMet || !First)
    Visit(First);
}

static constinit Mutex SymbolizerMutex;

// A fork cannot wait for SymbolizerMutex, because the thread that holds it may
// be blocked on anything. So the child resets the mutex instead.
[[gnu::constructor(101)]] static void resetInChildren() {
  pthread_atfork(nullptr, nullptr, [] {
    SymbolizerMutex = {};
    forgetSymbolizer();
  });
}

/// Decodes the JSON escape whose backslash is just before Text, and advances
/// Text past it. LLVM uses \u only for control characters, so one byte is
/// enough.
static char unescape(char *&Text) {
  switch (const char Letter = *Text++) {
  case 'n':
    return '\n';
  case 'r':
    return '\r';
  case 't':
    return '\t';
  case 'u': {
    char Digits[5] = {};
    for (int I = 0; I != 4 && *Text; ++I)
      Digits[I] = *Text++;
    return strtoul(Digits, nullptr, 16);
  }
  default:
    return Letter;
  }
}

/// Decodes, in place, the JSON string whose opening quote is at Text.
static const char *takeString(char *&Text) {
  char *const Start = Text++;
  char *End = Start;
  while (*Text && *Text != '"') {
    const char Letter = *Text++;
    *End++ = Letter == '\\' && *Text ? unescape(Text) : Letter;
  }
  Text += *Text == '"';
  *End = 0;
  return Start;
}

/// Reads the members of the flat JSON object that opens at Text.
static void takeFrame(char *&Text, Frame &Into) {
  while (*(Text += strcspn(Text, "\"}")) == '"') {
    const std::string_view Key = takeString(Text);
    Text += strspn(Text, ": ");
    const char *Value = *Text == '"' ? takeString(Text) : Text;
    if (Key == "FunctionName")
      Into.Function = Value;
    else if (Key == "FileName")
      Into.File = Value;
    else if (Key == "Line")
      Into.Line = strtoul(Value, nullptr, 10);
    else if (Key == "Column")
      Into.Column = strtoul(Value, nullptr, 10);
  }
}

/// Visits the frames in the symbolizer's answer, which may be null. Each starts
/// as a copy of Bare. Returns whether any had a function's name or a file.
static bool visitAnswer(char *Answer, const Frame &Bare,
                        FunctionRef<void(const Frame &)> Visit) {
  bool HasVisited = false;
  char *Text = Answer ? strstr(Answer, "\"Symbol\":[") : nullptr;
  while (Text && (Text = strchr(Text, '{'))) {
    Frame Named = Bare;
    takeFrame(Text, Named);
    if (*Named.Function || *Named.File) {
      Visit(Named);
      HasVisited = true;
    }
  }
  return HasVisited;
}

static const char *executablePath() {
  static char Path[PATH_MAX];
  if (!*Path)
    sys::readlink(kernel::linkToProgram(), Path, sizeof(Path) - 1);
  return *Path ? Path : program_invocation_name;
}

void symbolize(uintptr_t ReturnAddress,
               FunctionRef<void(const Frame &)> Visit) {
  const ErrnoGuard SavedErrno;
  Frame Bare = {ReturnAddress, "", "", 0, 0, "", 0};
  // Look up the byte before the return address. The call may be the last
  // instruction of its line or function, and then the address is in the next.
  auto *Call = reinterpret_cast<void *>(ReturnAddress - 1);
  dl_find_object Found;
  if (_dl_find_object(Call, &Found))
    return Visit(Bare);
  {
    const MutexGuard Guard(SymbolizerMutex);
    const link_map &File = *Found.dlfo_link_map;
    Bare.Module = *File.l_name ? File.l_name : executablePath();
    Bare.ModuleOffset = ReturnAddress - File.l_addr;
    if (visitAnswer(askSymbolizer(Bare.Module, Bare.ModuleOffset - 1), Bare,
                    Visit))
      return;
  }
  // dladdr waits for any dlopen to finish, so it is called without the mutex.
  if (Dl_info Info; dladdr(Call, &Info) && Info.dli_sname)
    Bare.Function = Info.dli_sname;
  Visit(Bare);
}

} // namespace tmdb
