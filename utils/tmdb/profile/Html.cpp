// Fills the blanks in page/Page.html with the styles, the scripts and the
// report. The scripts build the page in the browser; see page/Main.js.
#include "Html.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/Base64.h"
#include "llvm/Support/SHA256.h"
#include "llvm/Support/raw_ostream.h"

using namespace llvm;

namespace {

#include "PageFiles.inc"

/// The source for the page's content security policy that permits exactly this
/// style sheet or script.
std::string allowOnly(StringRef Text) {
  return "'sha256-" + encodeBase64(SHA256::hash(arrayRefFromStringRef(Text))) +
         "'";
}

/// Writes JSON that is safe inside a script element. Only `<` can end such an
/// element, or change where it ends. In JSON that character and the Unicode
/// line separators occur only in strings, where they can be written as escapes.
void writeScriptSafeJson(raw_ostream &Out, const json::Value &Report) {
  std::string Json;
  raw_string_ostream(Json) << Report;
  for (StringRef Rest = Json; !Rest.empty();) {
    if (Rest.consume_front("<")) {
      Out << "\\u003c";
    } else if (Rest.consume_front("\u2028")) {
      Out << "\\u2028";
    } else if (Rest.consume_front("\u2029")) {
      Out << "\\u2029";
    } else {
      Out << Rest.front();
      Rest = Rest.drop_front();
    }
  }
}

} // namespace

void tmdb::writeHtml(raw_ostream &Out, const json::Value &Report) {
  // Only the markup is searched for blanks. So text from the profile that looks
  // like a blank stays as it is.
  StringRef Rest = PageMarkup;
  auto CopyUpTo = [&](StringRef Blank) -> raw_ostream & {
    auto [Before, After] = Rest.split(Blank);
    Rest = After;
    return Out << Before;
  };
  CopyUpTo("{style-hash}") << allowOnly(PageStyle);
  CopyUpTo("{script-hash}") << allowOnly(PageScript);
  CopyUpTo("{style}") << PageStyle;
  writeScriptSafeJson(CopyUpTo("{report}"), Report);
  CopyUpTo("{script}") << PageScript << Rest;
}
