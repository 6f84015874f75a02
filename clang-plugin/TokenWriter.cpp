// Lexes snippets of generated code.
#include "clang-plugin/TokenWriter.h"

#include "clang/Lex/Lexer.h"
#include "clang/Lex/Preprocessor.h"

using namespace clang;

void tmdb::writeTokens(Preprocessor &PP, TokenList &Out, SourceLocation Loc,
                       const Twine &Code) {
  const std::string Text = Code.str();
  Lexer Raw(SourceLocation(), PP.getLangOpts(), Text.data(), Text.data(),
            Text.data() + Text.size());
  for (;;) {
    Token Lexed;
    Raw.LexFromRawLexer(Lexed);
    if (Lexed.is(tok::eof))
      return;

    Token &Written = Out.emplace_back();
    Written.startToken();
    Written.setKind(Lexed.getKind());
    Written.setLocation(Loc);
    Written.setLength(Lexed.getLength());
    if (Lexed.is(tok::raw_identifier)) {
      IdentifierInfo *Name = PP.getIdentifierInfo(Lexed.getRawIdentifier());
      Written.setKind(Name->getTokenID());
      Written.setIdentifierInfo(Name);
    } else if (Lexed.isLiteral()) {
      // The parser reads a literal's spelling, which must outlive Text.
      PP.CreateString({Lexed.getLiteralData(), Lexed.getLength()}, Written, Loc,
                      Loc);
    }
  }
}
