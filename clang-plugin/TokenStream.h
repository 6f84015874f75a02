// The rewriter's input and output: the source's tokens, with any amount of
// lookahead, and the list of tokens that replace them. `take` and `skip` drop a
// token, `copy` passes it on, and `write` adds new ones.
#ifndef TMDB_CLANG_PLUGIN_TOKENSTREAM_H
#define TMDB_CLANG_PLUGIN_TOKENSTREAM_H

#include "clang-plugin/TokenContext.h"
#include "clang-plugin/TokenWriter.h"
#include "clang/Basic/IdentifierTable.h"
#include "llvm/ADT/STLFunctionalExtras.h"

#include <deque>

namespace tmdb {

class TokenStream {
public:
  TokenStream(clang::Preprocessor &PP, const SourceToken &First,
              llvm::function_ref<SourceToken()> Lex)
      : PP(PP), Lex(Lex), Pending{First} {}

  /// Never reads past an end of file.
  const SourceToken &peek(size_t Ahead = 0) {
    while (Pending.size() <= Ahead && !hasReadAll())
      Pending.push_back(Lex());
    return Pending[std::min(Ahead, Pending.size() - 1)];
  }

  /// Consumes the next token, unless that is the end of the file.
  clang::Token take() {
    const clang::Token Taken = peek();
    if (Taken.isNot(clang::tok::eof))
      Pending.pop_front();
    return Taken;
  }

  bool skip(clang::tok::TokenKind Kind) {
    if (peek().isNot(Kind))
      return false;
    take();
    return true;
  }

  bool isWord(llvm::StringRef Word, size_t Ahead = 0) {
    return peek(Ahead).is(clang::tok::identifier) &&
           peek(Ahead).getIdentifierInfo()->getName() == Word;
  }

  bool skipWord(llvm::StringRef Word) {
    return isWord(Word) && skip(clang::tok::identifier);
  }

  /// Finds the partner of the bracket at Ahead, and returns the distance of the
  /// token after that partner.
  size_t findEndOfGroup(size_t Ahead = 0) {
    for (unsigned Unclosed = 0; peek(Ahead).isNot(clang::tok::eof);) {
      const clang::Token &Tok = peek(Ahead++);
      if (opensGroup(Tok))
        ++Unclosed;
      else if (closesGroup(Tok) && --Unclosed == 0)
        break;
    }
    return Ahead;
  }

  void skipGroup() {
    for (size_t Left = findEndOfGroup(); Left; --Left)
      take();
  }

  void copy() { Out.push_back(take()); }

  bool copyIf(clang::tok::TokenKind Kind) {
    if (peek().isNot(Kind))
      return false;
    copy();
    return true;
  }

  /// Appends the tokens of Code. A rewrite that never calls this does not make
  /// the file count as using transactions.
  void write(clang::SourceLocation Loc, const llvm::Twine &Code) {
    HasWritten = true;
    writeTokens(PP, Out, Loc, Code);
  }

  /// Calls Write, and moves the tokens that it appends to Position in the
  /// output.
  void insertAt(size_t Position, llvm::function_ref<void()> Write) {
    const size_t End = Out.size();
    Write();
    std::rotate(Out.begin() + Position, Out.begin() + End, Out.end());
  }

  /// The tokens that were read, and not taken.
  const std::deque<SourceToken> &pending() const { return Pending; }
  bool hasWritten() const { return HasWritten; }

  static bool opensGroup(const clang::Token &Tok) {
    return Tok.isOneOf(clang::tok::l_paren, clang::tok::l_square,
                       clang::tok::l_brace);
  }

  static bool closesGroup(const clang::Token &Tok) {
    return Tok.isOneOf(clang::tok::r_paren, clang::tok::r_square,
                       clang::tok::r_brace);
  }

  clang::Preprocessor &PP;
  TokenList Out;

private:
  bool hasReadAll() const {
    return !Pending.empty() && Pending.back().is(clang::tok::eof);
  }

  llvm::function_ref<SourceToken()> Lex;
  std::deque<SourceToken> Pending;
  bool HasWritten = false;
};

} // namespace tmdb

#endif
