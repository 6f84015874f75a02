// Reads a command line with Clang's own option table, so that the two always
// agree on what is an input and what is an option's value.

#include "utils/wrapper/CommandLine.h"

#include "clang-plugin/FeatureMacro.h"
#include "clang/Driver/Types.h"
#include "llvm/ADT/StringExtras.h"
#include "llvm/Option/ArgList.h"
#include "llvm/Support/MemoryBuffer.h"
#include "llvm/Support/Path.h"
#include "llvm/Support/raw_ostream.h"
#include "llvm/Support/xxhash.h"

#define TMDB_NEEDS_DRIVER
#include "passes/LLVMVersions.h"

using namespace llvm;
namespace options = tmdb::driver::options;
namespace types = clang::driver::types;

/// The type of each input file; invalid where the extension says nothing.
static SmallVector<types::ID> inputTypes(const opt::ArgList &Parsed) {
  SmallVector<types::ID> Types;
  types::ID Language = types::TY_INVALID;
  for (const opt::Arg *Argument : Parsed.filtered(
           options::OPT_x, options::OPT_INPUT, options::OPT__DASH_DASH)) {
    if (Argument->getOption().matches(options::OPT_x)) {
      Language = types::lookupTypeForTypeSpecifier(Argument->getValue());
      continue;
    }
    for (const char *File : Argument->getValues())
      Types.push_back(Language == types::TY_INVALID ||
                              Language == types::TY_Nothing
                          ? types::lookupTypeForExtension(
                                sys::path::extension(File).substr(1))
                          : Language);
  }
  return Types;
}

/// Whether some input can reach the linker. Without one, as in `-v` or when
/// precompiling a header, naming the runtime would itself start a link.
static bool hasLinkableInput(const opt::ArgList &Parsed) {
  return any_of(inputTypes(Parsed),
                [](types::ID Type) {
                  return Type == types::TY_INVALID ||
                         !types::onlyPrecompileType(Type);
                }) ||
         any_of(Parsed, [](const opt::Arg *Argument) {
           return Argument->getOption().hasFlag(options::LinkerInput);
         });
}

/// Whether the user links the runtime's core alone. Adding the whole runtime as
/// well would give the program two.
static bool namesCoreRuntime(const opt::ArgList &Parsed) {
  return is_contained(Parsed.getAllArgValues(options::OPT_l), "tmdb_rt_core") ||
         any_of(Parsed.filtered(options::OPT_INPUT), [](const opt::Arg *Input) {
           return sys::path::filename(Input->getValue()) == "libtmdb_rt_core.a";
         });
}

/// The runtime for another processor has a folder of its own.
static std::string runtimeFolder(const opt::ArgList &Parsed,
                                 const std::string &LibDir) {
  StringRef Processor =
      Parsed.getLastArgValue(options::OPT_target, TMDB_PROCESSOR)
          .split('-')
          .first;
  Processor = Processor == "arm64"   ? "aarch64"
              : Processor == "amd64" ? "x86_64"
                                     : Processor;
  return Processor == TMDB_PROCESSOR
             ? LibDir
             : (LibDir + "/" + Processor + "-linux-gnu").str();
}

/// Whether to define the feature macro with -D. The plugin defines it in C++,
/// but does not run under -E. A -D applies to every input, so none may be C.
static bool needsFeatureMacro(const opt::ArgList &Parsed) {
  for (const opt::Arg *Macro : Parsed.filtered(options::OPT_D, options::OPT_U))
    if (StringRef(Macro->getValue()).split('=').first == tmdb::FeatureMacro)
      return false;
  SmallVector<types::ID> Sources = inputTypes(Parsed);
  erase_if(Sources, [](types::ID Type) {
    return Type == types::TY_INVALID || !types::isAcceptedByClang(Type);
  });
  return !Sources.empty() && all_of(Sources, types::isCXX);
}

/// Returns the user's arguments in a form that Clang accepts and that more
/// options can follow.
static std::vector<std::string> userArguments(ArrayRef<const char *> Arguments,
                                              const opt::ArgList &Parsed) {
  const opt::Arg *DashDash = Parsed.getLastArg(options::OPT__DASH_DASH);
  const size_t OptionsEnd = DashDash ? DashDash->getIndex() : Arguments.size();

  std::vector<std::string> Result(Arguments.begin(),
                                  Arguments.begin() + OptionsEnd);
  // GCC's options are dropped. Its libitm would define the _ITM_ functions in
  // place of tmdb's, and run as a second runtime.
  for (const opt::Arg *Argument :
       Parsed.filtered_reverse(options::OPT_UNKNOWN, options::OPT_l)) {
    const auto First = Result.begin() + Argument->getIndex();
    if (*First == "-fgnu-tm" || *First == "-litm")
      Result.erase(First);
    else if (*First == "-l" && Argument->containsValue("itm"))
      Result.erase(First, First + 2);
  }

  if (DashDash)
    for (const std::string File : DashDash->getValues())
      Result.push_back(File.starts_with('-') && File != "-" ? "./" + File
                                                            : File);
  return Result;
}

static std::string asStringLiteral(StringRef Text) {
  std::string Result = "\"";
  raw_string_ostream(Result).write_escaped(Text) << '"';
  return Result;
}

/// Options that make a compiler cache notice a new plugin or a new Clang. The
/// cache checks the wrapper's own file, which then stays the same. But it also
/// compares the preprocessor's output, and checks the files that this output
/// names. So these options put the paths and a digest of both into that output.
static std::vector<std::string> optionsForCaches(const std::string &Plugin,
                                                 const std::string &Prefix) {
  const std::string Clang = TMDB_LLVM_BINDIR "/clang";
  std::string Digest;
  for (const std::string &File : {Plugin, Clang})
    if (const auto Bytes = MemoryBuffer::getFile(File))
      Digest += utohexstr(xxh3_64bits((*Bytes)->getBuffer()));
  return {"-DTMDB_STAMP_PLUGIN=" + asStringLiteral(Plugin),
          "-DTMDB_STAMP_CLANG=" + asStringLiteral(Clang),
          "-DTMDB_STAMP_DIGEST=\"<tmdb " + Digest + ">\"", "-include",
          Prefix + "/include/tmdb/abi/CompilerStamp.h"};
}

std::vector<std::string> tmdb::clangArguments(ArrayRef<const char *> Arguments,
                                              const std::string &Prefix) {
  // -cc1 and -cc1as bypass the driver, and know none of its options.
  if (!Arguments.empty() && StringRef(Arguments.front()).starts_with("-cc1"))
    return {Arguments.begin(), Arguments.end()};

  unsigned MissingIndex = 0;
  unsigned MissingCount = 0;
  const opt::InputArgList Parsed = driver::getDriverOptTable().ParseArgs(
      Arguments, MissingIndex, MissingCount,
      opt::Visibility(options::ClangOption));
  std::vector<std::string> Result = userArguments(Arguments, Parsed);

  // If the last option lacks its value, it would take the first added argument
  // for one. So nothing is added, and Clang reports the error.
  if (MissingCount != 0)
    return Result;

  const auto Append = [&](std::initializer_list<std::string> More) {
    Result.insert(Result.end(), More);
  };
  const std::string LibDir = Prefix + "/lib";

  // The options for all phases are added. Clang drops those of the phases that
  // do not run, and this keeps it from warning about them.
  Append({"--start-no-unused-arguments"});
  const std::string Plugin = LibDir + "/tmdb.so";
  Append({"-fplugin=" + Plugin});
  if (Parsed.hasArg(options::OPT_E) &&
      !Parsed.hasArg(options::OPT_P, options::OPT_M, options::OPT_MM))
    append_range(Result, optionsForCaches(Plugin, Prefix));
  // A build system then compiles again when the plugin has changed.
  if (Parsed.hasArg(options::OPT_MD))
    Append({"-Xclang", "-fdepfile-entry=" + Plugin});
  // /usr/include is searched anyway. Putting it ahead of the C++ library's
  // folders would break their #include_next.
  if (Prefix != "/usr")
    Append({"-isystem", Prefix + "/include"});
  if (needsFeatureMacro(Parsed))
    Append({("-D" + FeatureMacro + "=" + FeatureMacroValue).str()});
  // Clang looks in a -B folder first for the linker, whichever one the user has
  // chosen. There it finds the linker's wrapper.
  if (hasLinkableInput(Parsed))
    Append({"-B" + LibDir + "/tmdb-linkers"});
  const std::string RuntimeDir = runtimeFolder(Parsed, LibDir);
  // A partial link leaves the runtime to the final one.
  if (namesCoreRuntime(Parsed)) {
    Append({"-L" + RuntimeDir});
  } else if (hasLinkableInput(Parsed) && !Parsed.hasArg(options::OPT_r)) {
    Append({"-L" + RuntimeDir, "-ltmdb_rt"});
    // glibc refuses to start a static PIE that has a run path.
    if (!Parsed.hasArg(options::OPT_static, options::OPT_static_pie))
      Append({"-Xlinker", "-rpath", "-Xlinker", RuntimeDir});
  }
  Append({"--end-no-unused-arguments"});
  return Result;
}
