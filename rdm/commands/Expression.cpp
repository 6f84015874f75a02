// Parses just enough C to find an expression's loads. The debugger evaluates
// the result, so binary operators pass through with no need for precedence.
#include "rdm/commands/Expression.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/Format.h"
#include "llvm/Support/MathExtras.h"
#include "llvm/Support/SaveAndRestore.h"

#include <cmath>

using namespace llvm;

namespace tmdb {

static constexpr uint64_t LargestObject = 1 << 24;

Expected<std::string> View::read(uint64_t Address, uint64_t Size) const {
  if (Size > LargestObject)
    return failure("the value is too large, at " + Twine(Size) + " bytes");
  std::string Bytes(Size, '\0');
  const tm_db_status Status =
      tm_db_read(Program.agent(), Kind, Viewer, Address, Bytes.data(), Size);
  if (Status == TM_DB_NOT_AVAILABLE_NOW)
    return failure(Twine(tm_db_error()) + "; see `tx help settle`");
  if (Error Failure = check(Status))
    return Failure;
  return Bytes;
}

Expected<std::optional<std::string>>
View::readIfDifferent(uint64_t Address, uint64_t Size) const {
  if (Kind == TM_DB_PHYSICAL || !Size)
    return std::nullopt;
  // A bad address is for the debugger to report, if it gets that far.
  std::string Physical(std::min(Size, LargestObject), '\0');
  if (tm_db_read(Program.agent(), TM_DB_PHYSICAL, 0, Address, Physical.data(),
                 Physical.size()) != TM_DB_OK)
    return std::nullopt;
  Expected<std::string> Bytes = read(Address, Size);
  if (!Bytes)
    return Bytes.takeError();
  if (*Bytes == Physical)
    return std::nullopt;
  return std::move(*Bytes);
}

template <typename T> static T decode(StringRef Bytes) {
  T Value{};
  std::copy_n(Bytes.begin(), std::min(sizeof(T), Bytes.size()),
              reinterpret_cast<char *>(&Value));
  return Value;
}

static std::string floatLiteral(StringRef Bytes) {
  const long double Value = Bytes.size() == sizeof(float) ? decode<float>(Bytes)
                            : Bytes.size() == sizeof(double)
                                ? decode<double>(Bytes)
                                : decode<long double>(Bytes);
  if (std::isnan(Value))
    return "0.0/0.0";
  if (std::isinf(Value))
    return Value < 0 ? "-1.0/0.0" : "1.0/0.0";
  std::string Text;
  raw_string_ostream(Text) << format("%.21LeL", Value);
  return Text;
}

static std::string integerLiteral(uint64_t Value) {
  return "0x" + utohexstr(Value) + "ULL";
}

namespace {

/// A part of the expression.
struct Term {
  /// As the user wrote it, and as rewritten.
  std::string Source, Text;
  /// It may be an object that is yet to be loaded.
  bool IsObject = false;
};

class Rewriter {
public:
  Rewriter(StringRef Expression, const View &Memory)
      : Rest(Expression.trim()), Memory(Memory) {}

  Expected<std::string> run() {
    const Term Whole = sequence();
    if (!Rest.empty())
      fail("unexpected `" + peek() + "` in the expression");
    if (!Problem.empty())
      return failure(Problem);
    return Whole.Text;
  }

private:
  void fail(const Twine &Message) {
    if (Problem.empty())
      Problem = Message.str();
    Rest = {};
  }

  static bool isWordCharacter(char C) {
    return isAlnum(C) || C == '_' || C == '$' || !isASCII(C);
  }

  StringRef peek() const {
    if (Rest.empty())
      return {};
    if (isDigit(Rest[0]) ||
        (Rest.size() > 1 && Rest[0] == '.' && isDigit(Rest[1])))
      return Rest.take_while(
          [](char C) { return isWordCharacter(C) || C == '.'; });
    if (isWordCharacter(Rest[0]))
      return Rest.take_while(isWordCharacter);
    if (Rest[0] == '"' || Rest[0] == '\'') {
      size_t End = 1;
      while (End < Rest.size() && Rest[End] != Rest[0])
        End += Rest[End] == '\\' ? 2 : 1;
      return Rest.take_front(End + 1);
    }
    for (const StringRef Pair : {"->", "::", "++", "--", "<<", ">>",
                                 "<=", ">=", "==", "!=", "&&", "||"})
      if (Rest.starts_with(Pair))
        return Pair;
    return Rest.take_front();
  }

  std::string take() {
    const StringRef Token = peek();
    if (is_contained({"=", "++", "--"}, Token) || Rest.starts_with("<<=") ||
        Rest.starts_with(">>="))
      fail("the expression may not change the program");
    else
      Rest = Rest.drop_front(Token.size()).ltrim();
    return Token.str();
  }

  void expect(StringRef Token) {
    if (take() != Token)
      fail("expected `" + Token + "` in the expression");
  }

  /// Takes everything from the opening bracket ahead to its partner.
  std::string takeBracketed(char Open, char Close) {
    const StringRef Start = Rest;
    int Depth = 0;
    do {
      const StringRef Token = peek();
      if (Token.empty())
        fail("expected `" + Twine(Close) + "` in the expression");
      Depth += static_cast<int>(Token.count(Open)) -
               static_cast<int>(Token.count(Close));
      take();
    } while (Depth > 0 && Problem.empty());
    return Start.drop_back(Rest.size()).rtrim().str();
  }

  std::optional<Operand> evaluate(const std::string &Text) {
    if (!Problem.empty())
      return std::nullopt;
    return expectedToOptional(Memory.Program.Debugger.evaluate(Text));
  }

  std::optional<std::string> readIfDifferent(uint64_t Address, uint64_t Size) {
    auto Bytes = Memory.readIfDifferent(Address, Size);
    if (Bytes)
      return *Bytes;
    fail(toString(Bytes.takeError()));
    return std::nullopt;
  }

  static Term literal(const Term &Of, const std::string &Value) {
    return {Of.Source, "((__typeof__(" + Of.Source + "))(" + Value + "))"};
  }

  /// Turns a scalar object into its value in the view.
  Term load(Term Object) {
    if (!std::exchange(Object.IsObject, false))
      return Object;
    const std::optional<Operand> Value = evaluate(Object.Text);
    if (!Value || !Value->Address || Value->Kind == Operand::Record ||
        Value->Kind == Operand::Other)
      return Object;
    std::optional<std::string> Bytes =
        readIfDifferent(*Value->Address, Value->Size);
    if (Value->Kind != Operand::Float && Value->Size > sizeof(uint64_t)) {
      if (Bytes)
        fail("`" + Object.Source + "` is too wide to compute with");
      return Object;
    }
    // Without running the target, lldb converts only constants to and from
    // floating point.
    if (!Bytes && Value->Kind != Operand::Pointer)
      Bytes = expectedToOptional(Memory.read(*Value->Address, Value->Size));
    if (!Bytes)
      return Object;
    return literal(Object, Value->Kind == Operand::Float
                               ? floatLiteral(*Bytes)
                               : integerLiteral(decode<uint64_t>(*Bytes)));
  }

  /// Loads the operand of `*`, `->` or `[]`.
  Term loadPointer(const Term &Pointer) {
    const std::optional<Operand> Value = evaluate(Pointer.Text);
    if (Value && Value->Kind == Operand::Record)
      fail("`" + Pointer.Source +
           "` is a class, whose operators cannot be called; name its members");
    return load(Pointer);
  }

  /// A bit-field has no address, so it is loaded at once, from its record.
  Term member(const Term &Base, const std::string &Operator) {
    const std::string Name = name();
    Term Result{Base.Source + Operator + Name, Base.Text + Operator + Name,
                true};
    const std::optional<Operand> Record =
        evaluate(Operator == "." ? Base.Text : "*" + Base.Text);
    if (!Record || !Record->Address || !Record->BitFields.contains(Name))
      return Result;
    const auto [Offset, Width] = Record->BitFields.at(Name);
    const std::optional<Operand> Field = evaluate(Result.Text);
    Expected<std::string> Bytes = Memory.read(
        *Record->Address + Offset / 8, divideCeil(Offset % 8 + Width, 8));
    if (!Bytes || !Field || Width > 64) {
      consumeError(Bytes.takeError());
      return literal(Result, Result.Text);
    }
    uint64_t Value = decode<unsigned __int128>(*Bytes) >> Offset % 8;
    Value = Field->Kind == Operand::Signed
                ? SignExtend64(Value, Width)
                : Value & maskTrailingOnes<uint64_t>(Width);
    return literal(Result, integerLiteral(Value));
  }

  std::string name() {
    std::string Text = peek() == "::" ? "" : take();
    while (peek() == "::") {
      Text += take();
      Text += take();
    }
    if (Text.empty())
      fail("the expression ends too soon");
    return Text;
  }

  Term primary() {
    if (peek() == "(") {
      take();
      const Term Inner = sequence();
      expect(")");
      return {"(" + Inner.Source + ")", "(" + Inner.Text + ")", Inner.IsObject};
    }
    const char First = Rest.empty() ? '_' : Rest.front();
    if (!isWordCharacter(First) && !StringRef(":.'\"").contains(First))
      fail("unexpected `" + peek() + "` in the expression");
    std::string Text = name();
    if (StringRef(Text).ends_with("_cast") && peek() == "<") {
      Text += takeBracketed('<', '>');
      const Term Operand = primary();
      const Term Value =
          StringRef(Text).ends_with("&>") ? Operand : load(Operand);
      return {Text + "(" + Value.Source + ")", Text + "(" + Value.Text + ")",
              Value.IsObject};
    }
    // The sign of an exponent is part of the number.
    if ((isDigit(First) || First == '.') && toLower(Text.back()) == 'e' &&
        !StringRef(Text).starts_with_insensitive("0x")) {
      Text += take();
      Text += take();
    }
    return {Text, Text, !isDigit(First)};
  }

  Term postfix() {
    Term Result = primary();
    for (;;) {
      const StringRef Token = peek();
      if (Token == "." || Token == "->") {
        // gdb lets `.` follow a pointer too.
        const Term Base = Token == "." ? load(Result) : loadPointer(Result);
        Result = member(Base, take());
      } else if (Token == "[") {
        const Term Base = loadPointer(Result);
        take();
        const Term Index = load(sequence());
        expect("]");
        Result = {Base.Source + "[" + Index.Source + "]",
                  Base.Text + "[" + Index.Text + "]", true};
      } else {
        if (Token == "(")
          fail("the expression may not call a function");
        return Result;
      }
    }
  }

  /// Takes the cast ahead, if that is what the parenthesis opens.
  std::optional<std::string> takeCast() {
    const StringRef Start = Rest;
    std::string Cast = takeBracketed('(', ')');
    const StringRef Type = StringRef(Cast).drop_front().drop_back();
    if (!Rest.empty() && !Type.empty() && isWordCharacter(Type.front()) &&
        (Type.ends_with(")") || Type.ends_with("]")
             ? Type.contains("(*)")
             : evaluate("(" + Type.rtrim('&').str() + " *)0").has_value()))
      return Cast;
    if (Problem.empty())
      Rest = Start;
    return std::nullopt;
  }

  Term unary() {
    constexpr unsigned DeepestNesting = 200;
    const SaveAndRestore Deeper(Nesting, Nesting + 1);
    if (Nesting > DeepestNesting)
      fail("the expression is nested too deeply");

    const StringRef Token = peek();
    std::string Prefix;
    if (is_contained({"sizeof", "alignof", "_Alignof"}, Token)) {
      Prefix = take() + " ";
      Prefix += peek() == "(" ? takeBracketed('(', ')') : unary().Source;
      return {Prefix, Prefix};
    }
    if (is_contained({"*", "&", "-", "+", "!", "~"}, Token))
      Prefix = take();
    else if (Token == "(")
      Prefix = takeCast().value_or("");
    if (Prefix.empty())
      return postfix();

    Term Inner = unary();
    const bool ToReference = StringRef(Prefix).ends_with("&)");
    if (Prefix == "*")
      Inner = loadPointer(Inner);
    else if (Prefix != "&" && !ToReference)
      Inner = load(Inner);
    if (Prefix == "-" || Prefix == "+")
      Prefix += " ";
    return {Prefix + Inner.Source, Prefix + Inner.Text,
            Prefix == "*" || ToReference};
  }

  /// Operands, and the binary operators between them.
  Term sequence() {
    Term Result = unary();
    while (!Rest.empty() && peek() != ")" && peek() != "]") {
      // gdb's `@` makes an array that starts at the object on its left.
      if (peek() != "@")
        Result = load(Result);
      const std::string Operator = " " + take() + " ";
      if (peek() == "=")
        take();
      const Term Right = load(unary());
      Result = {Result.Source + Operator + Right.Source,
                Result.Text + Operator + Right.Text};
    }
    return Result;
  }

  StringRef Rest;
  const View &Memory;
  std::string Problem;
  unsigned Nesting = 0;
};

} // namespace

Expected<std::string> rewrite(StringRef Expression, const View &Memory) {
  return Rewriter(Expression, Memory).run();
}

} // namespace tmdb
