// Writes and reads what Schema.h describes.

#include "utils/tmdb/profile/Format.h"

#include "rdm/reports/Text.h"
#include "utils/tmdb/profile/Schema.h"

#include "llvm/Support/JSON.h"

using namespace llvm;

namespace tmdb::profile {

/// The deepest nesting that is accepted in a file, and in its snapshot of the
/// locks. LLVM's parser is recursive, so deeper input could overflow the stack.
static constexpr size_t MaxNesting = 32, MaxLockNesting = 16;

template <typename Type>
concept Optional = std::same_as<Type, std::optional<typename Type::value_type>>;
template <typename Type>
concept List = requires(Type It) { It.insert(It.end(), *It.begin()); };
template <typename Type>
concept Tuple = requires(Type It) { elementsOf(It); };

template <typename Type>
static void write(json::OStream &Out, const Type &Value);

template <typename Type>
static void writeFields(json::OStream &Out, const Type &Value) {
  // The reader uses forEachField too, so it takes no const objects.
  forEachField(const_cast<Type &>(Value), [&](StringRef Name, auto &Field) {
    Out.attributeBegin(Name);
    write(Out, Field);
    Out.attributeEnd();
  });
}

template <typename Type>
static void write(json::OStream &Out, const Type &Value) {
  if constexpr (std::is_enum_v<Type>) {
    Out.value(nameOf(Value));
  } else if constexpr (std::is_arithmetic_v<Type> ||
                       std::same_as<Type, std::string>) {
    Out.value(Value);
  } else if constexpr (std::same_as<Type, BlockIndex>) {
    Out.value(Value.Value);
  } else if constexpr (Optional<Type>) {
    Value ? write(Out, *Value) : Out.value(nullptr);
  } else if constexpr (List<Type>) {
    Out.arrayBegin();
    for (const auto &Each : Value)
      write(Out, Each);
    Out.arrayEnd();
  } else if constexpr (Tuple<Type>) {
    Out.arrayBegin();
    std::apply([&](auto &...Each) { (write(Out, Each), ...); },
               elementsOf(const_cast<Type &>(Value)));
    Out.arrayEnd();
  } else {
    Out.objectBegin();
    writeFields(Out, Value);
    Out.objectEnd();
  }
}

static void writeDocument(raw_ostream &Stream, const Profile &Run,
                          bool WithFindings) {
  json::OStream Out(Stream);
  Out.object([&] {
    Out.attribute("format", FormatName);
    Out.attribute("version", FormatVersion);
    writeFields(Out, Run);
    Out.attribute("locks", Run.Locks.empty()
                               ? nullptr
                               : cantFail(json::parse(Run.Locks)));
    if (WithFindings) {
      Out.attributeBegin("findings");
      write(Out, findProblems(Run));
      Out.attributeEnd();
    }
  });
  Stream << '\n';
}

void writeProfile(raw_ostream &Out, const Profile &Run) {
  writeDocument(Out, Run, /*WithFindings=*/false);
}

void writeJsonReport(raw_ostream &Out, const Profile &Run) {
  writeDocument(Out, Run, /*WithFindings=*/true);
}

json::Value reportAsJson(const Profile &Run) {
  std::string Text;
  raw_string_ostream Out(Text);
  writeJsonReport(Out, Run);
  return cantFail(json::parse(Text));
}

namespace {
/// Reads JSON values into the structures, and stops at the first problem.
struct Reader {
  size_t BlockCount;
  /// What is wrong, and where, as in `.blocks[2].name`.
  std::string Problem = {}, Where = {};

  bool fail(StringRef What) {
    Problem = What;
    return false;
  }
  bool failIn(const Twine &Step) {
    Where.insert(0, Step.str());
    return false;
  }

  bool read(const json::Value &From, bool &To) {
    To = From.getAsBoolean().value_or(false);
    return From.getAsBoolean() || fail("is not true or false");
  }
  bool read(const json::Value &From, uint64_t &To) {
    To = From.getAsUINT64().value_or(0);
    return From.getAsUINT64() || fail("is not a count");
  }
  bool read(const json::Value &From, double &To) {
    To = From.getAsNumber().value_or(-1);
    return (To >= 0 && To <= 0x1p65) || fail("is not a size");
  }
  bool read(const json::Value &From, std::string &To) {
    To = escape(From.getAsString().value_or(""));
    return From.getAsString() || fail("is not a string");
  }
  bool read(const json::Value &From, BlockIndex &To) {
    To.Value = From.getAsUINT64().value_or(BlockCount);
    return To.Value < BlockCount || fail("is not the index of a block");
  }

  template <typename Type> bool read(const json::Value &From, Type &To) {
    if constexpr (std::is_enum_v<Type>) {
      const ArrayRef<StringRef> Names = namesOf(To);
      const StringRef *Found = find(Names, From.getAsString().value_or(""));
      To = Type(Found - Names.begin());
      return Found != Names.end() || fail("has an unknown value");
    } else if constexpr (Optional<Type>) {
      return From.getAsNull() || read(From, To.emplace());
    } else if constexpr (List<Type>) {
      return readList(From.getAsArray(), To);
    } else if constexpr (Tuple<Type>) {
      return readTuple(From.getAsArray(), elementsOf(To));
    } else {
      return readObject(From.getAsObject(), To);
    }
  }

  template <typename Type> bool readList(const json::Array *From, Type &To) {
    if (!From)
      return fail("is not an array");
    for (size_t Index = 0; Index != From->size(); ++Index) {
      typename Type::value_type Element;
      if (!read((*From)[Index], Element))
        return failIn("[" + Twine(Index) + "]");
      To.insert(To.end(), std::move(Element));
    }
    return true;
  }

  template <typename... Types>
  bool readTuple(const json::Array *From, std::tuple<Types &...> To) {
    if (!From || From->size() != sizeof...(Types))
      return fail("is not an array of the right length");
    const json::Value *Next = From->data();
    return std::apply(
        [&](auto &...Each) { return (read(*Next++, Each) && ...); }, To);
  }

  bool readObject(const json::Object *From, auto &To) {
    if (!From)
      return fail("is not an object");
    forEachField(To, [&](StringRef Name, auto &Field) {
      const json::Value *Found = From->get(Name);
      // These fields were added without a new version, so older files lack
      // them.
      if (!Found && (Name.starts_with("emulated_htm_") || Name == "for_turn"))
        return;
      if (Problem.empty() &&
          !(Found ? read(*Found, Field) : fail("is missing")))
        failIn("." + Name);
    });
    return Problem.empty();
  }
};

/// The greatest depth of brackets in a text, and the depth at its end.
struct Nesting {
  size_t Deepest = 0, AtEnd = 0;
};
} // namespace

static Nesting measureNesting(StringRef Text) {
  Nesting Result;
  bool InString = false;
  for (size_t At = 0; At < Text.size(); ++At) {
    const char Next = Text[At];
    if (Next == '"')
      InString = !InString;
    else if (InString)
      At += Next == '\\';
    else if (Next == '[' || Next == '{')
      Result.Deepest = std::max(Result.Deepest, ++Result.AtEnd);
    else if ((Next == ']' || Next == '}') && Result.AtEnd)
      --Result.AtEnd;
  }
  return Result;
}

bool isLockSnapshot(StringRef Text) {
  if (measureNesting(Text).Deepest > MaxLockNesting)
    return false;
  const std::optional<json::Value> Snapshot =
      expectedToOptional(json::parse(Text));
  const json::Object *Fields = Snapshot ? Snapshot->getAsObject() : nullptr;
  return Fields && Fields->getArray("locks") && Fields->getArray("edges");
}

std::vector<Place> placesOfLocks(const Profile &Run) {
  std::vector<Place> Places;
  if (Run.Locks.empty())
    return Places;
  const json::Value Snapshot = cantFail(json::parse(Run.Locks));
  for (const json::Value &Edge : *Snapshot.getAsObject()->getArray("edges"))
    if (const json::Object *Fields = Edge.getAsObject())
      for (const StringRef Name : {"parent_site", "child_site"})
        if (Place At; Reader{0}.readObject(Fields->getObject(Name), At))
          Places.push_back(std::move(At));
  return Places;
}

static Error damaged(const Twine &Problem) {
  return createStringError("the profile is damaged: " + Problem);
}

static Error foreign() {
  return createStringError("not a profile that `tmdb profile` wrote");
}

static Expected<json::Value> parseDocument(StringRef Text) {
  if (Text.empty())
    return createStringError("the file is empty");
  // `format` is the first member as written, but a JSON formatter may have
  // moved it. So the format's name is looked for anywhere in the text.
  if (!Text.ltrim().starts_with("{") || !Text.contains(FormatName))
    return (R"({"format":")" + FormatName).str().starts_with(Text)
               ? createStringError("the profile is truncated")
               : foreign();
  const Nesting Levels = measureNesting(Text);
  if (Levels.Deepest > MaxNesting)
    return damaged("it is nested too deeply");
  if (Levels.AtEnd)
    return createStringError("the profile is truncated");
  Expected<json::Value> Document = json::parse(Text);
  if (!Document)
    return damaged(toString(Document.takeError()));
  return Document;
}

Expected<Profile> readProfile(StringRef Text) {
  Expected<json::Value> Document = parseDocument(Text);
  if (!Document)
    return Document.takeError();
  const json::Object *Fields = Document->getAsObject();
  if (!Fields || Fields->getString("format") != FormatName)
    return foreign();
  const int64_t Version = Fields->getInteger("version").value_or(0);
  if (Version < 1)
    return damaged("it has no version");
  if (Version > FormatVersion)
    return createStringError("the profile has version " + Twine(Version) +
                             ", and this tmdb reads version " +
                             Twine(FormatVersion) + "; use a newer tmdb");

  Profile Run;
  const json::Array *Blocks = Fields->getArray("blocks");
  Reader In = {Blocks ? Blocks->size() : 0};
  if (!In.readObject(Fields, Run))
    return damaged(In.Where.substr(1) + " " + In.Problem);
  for (const Thread &Row : Run.Threads)
    for (const Attempt &Each : Row.Attempts)
      if (Each.End < Each.Begin)
        return damaged("an attempt ends before it begins");
  for (const Block &Waiter : Run.Blocks)
    for (const Wait &Each : Waiter.Waits)
      if (Each.IsForTurn && Each.Kind != WaitKind::SerialLock)
        return damaged("a wait for a turn is not of the kind serial");
  if (const json::Value *Locks = Fields->get("locks");
      Locks && !Locks->getAsNull()) {
    raw_string_ostream(Run.Locks) << *Locks;
    if (!isLockSnapshot(Run.Locks))
      return damaged("locks is not a snapshot of locks");
  }
  return Run;
}

} // namespace tmdb::profile
