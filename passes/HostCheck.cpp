// Stops with a clear error if the plugin is loaded by the wrong version of
// Clang, or is loaded twice. Either would otherwise crash the compiler.
#include "passes/Optimizations.h"

#include "llvm/Config/llvm-config.h"
#include "llvm/Support/CommandLine.h"

#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>

// Each is null in a host that lacks it.
// NOLINTNEXTLINE(readability-identifier-naming): LLVM's name.
extern "C" [[gnu::weak]] void LLVMGetVersion(unsigned *Major, unsigned *Minor,
                                             unsigned *Patch);
namespace clang {
[[gnu::weak]] std::string getClangFullVersion();
} // namespace clang

/// The major version of the program that loaded the plugin, or 0 if it is
/// unknown.
static unsigned hostVersion() {
  unsigned Major = 0;
  if (&LLVMGetVersion) {
    LLVMGetVersion(&Major, nullptr, nullptr);
  } else if (&clang::getClangFullVersion) {
    constexpr std::string_view Lead = "clang version ";
    const std::string Text = clang::getClangFullVersion();
    if (const size_t At = Text.find(Lead); At != std::string::npos)
      Major = std::strtoul(&Text[At + Lead.size()], nullptr, 10);
  }
  return Major;
}

/// The first of the plugin's constructors. It prints its error itself, since
/// another version of Clang may lay out its diagnostics classes differently.
[[gnu::constructor(101)]] static void checkHost() {
  const unsigned Host = hostVersion();
  if (Host == LLVM_VERSION_MAJOR)
    return;
  const std::string Loader =
      Host ? "version " + std::to_string(Host) : "another compiler";
  std::fprintf(stderr,
               "error: tmdb needs Clang %d, but its plugin was loaded by %s; "
               "compile with clang-%d or tmdb-clang\n",
               LLVM_VERSION_MAJOR, Loader.c_str(), LLVM_VERSION_MAJOR);
  std::_Exit(1);
}

/// Runs before the plugin's command-line options are constructed, since LLVM
/// aborts when an option is registered twice.
[[gnu::constructor(102)]] static void checkForOtherCopy() {
  if (!llvm::cl::getRegisteredOptions().contains(tmdb::StatisticsOption))
    return;
  std::fputs("error: two copies of tmdb's plugin were loaded; tmdb-clang "
             "already passes -fplugin for its own\n",
             stderr);
  std::_Exit(1);
}
