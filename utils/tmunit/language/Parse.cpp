// Runs the lexer, the parser and the resolver, and formats their diagnostics.

#include "utils/tmunit/language/Parse.h"

#include "rdm/reports/Text.h"
#include "utils/common/SourceText.h"
#include "utils/tmunit/language/Syntax.h"

#include "llvm/ADT/StringExtras.h"

using namespace llvm;
using tmdb::SourceText;

namespace tmunit {

static constexpr StringRef What = "a specification";

static std::string describe(const SourceText &Source, StringRef Severity,
                            const Diagnostic &Each) {
  return Source.message({Each.At.Line, Each.At.Column}, Severity, Each.Problem);
}

static Error failure(const SourceText &Source, const Diagnostics &Report,
                     const std::string &Notes = "") {
  return make_error<tmdb::TextError>(describe(Source, "error", *Report.Error) +
                                     Notes);
}

static void checkVersion(StringRef Line, Diagnostics &Report) {
  const auto [Lead, Known] = VersionLine.rsplit(' ');
  StringRef Named = Line;
  if (!Named.consume_front(Lead))
    return;
  Named = Named.trim();
  if (!Named.empty() && all_of(Named, isDigit) && Named != Known)
    Report.error({1, static_cast<unsigned>(Named.data() - Line.data() + 1)},
                 ("this tmunit reads specifications of version " + Known +
                  ", not " + Named)
                     .str());
}

Expected<Spec> parseSpec(StringRef Name, StringRef Bytes,
                         ArrayRef<std::string> Overrides) {
  Expected<SourceText> Source = SourceText::decode(Name, Bytes, What);
  if (!Source)
    return Source.takeError();
  Diagnostics Report;
  if (!Source->Lines.empty())
    checkVersion(Source->Lines.front(), Report);
  Syntax File = parseFile(tokenize(Source->Lines, Report), Report);
  if (Report.Error)
    return failure(*Source, Report);

  std::string Notes;
  for (const std::string &Override : Overrides) {
    const SourceText Argument = {"<command line>", {Override}};
    parseOverride(tokenize(Argument.Lines, Report), File, Report);
    if (Report.Error)
      return failure(Argument, Report);
    Notes += "\nnote: the command line sets " + tmdb::escape(Override);
  }
  Spec Result = resolve(File, Report);
  if (Report.Error)
    return failure(*Source, Report, Notes);
  for (const Diagnostic &Warning : Report.Warnings)
    Result.Warnings.push_back(describe(*Source, "warning", Warning));
  Result.FileName = Name;
  Result.Lines = std::move(Source->Lines);
  return Result;
}

Expected<Spec> readSpec(StringRef Path, ArrayRef<std::string> Overrides) {
  Expected<std::string> Bytes = SourceText::readBytes(Path, What);
  if (!Bytes)
    return Bytes.takeError();
  return parseSpec(Path, *Bytes, Overrides);
}

std::string Spec::excerpt(Position At) const {
  return At.Line - 1 < Lines.size()
             ? tmdb::excerpt(Lines[At.Line - 1], At.Column)
             : "";
}

} // namespace tmunit
