// Adds to the `locks` commands what needs a debugger: expressions, the selected
// thread, help and completion.
#include "rdm/commands/Locks.h"

#include "rdm/reports/LockViews.h"

#include "llvm/ADT/StringExtras.h"

using namespace llvm;

namespace tmdb {

static Error printHelp(Host &Debugger, StringRef Word) {
  if (Word.empty()) {
    Debugger.print(summarizeLockCommands());
    return Error::success();
  }
  Expected<const LockCommand &> Found = findLockCommand(Word);
  if (!Found)
    return Found.takeError();
  Debugger.print(Found->help() + "\n");
  return Error::success();
}

/// The addresses at which the user's lock may be, since the expression may be
/// the lock itself or point to it.
static SmallVector<uint64_t> addressesOf(Host &Debugger, StringRef Expression) {
  SmallVector<uint64_t> Addresses;
  const auto Value = expectedToOptional(Debugger.evaluate(Expression));
  if (!Value)
    return Addresses;
  if (Value->Address && Value->Kind != Operand::Pointer)
    Addresses.push_back(*Value->Address);
  if (Value->Kind != Operand::Record)
    if (const auto Pointee = expectedToOptional(
            Debugger.evaluate(("*(char *)(" + Expression + ")").str()));
        Pointee && Pointee->Address)
      Addresses.push_back(*Pointee->Address);
  return Addresses;
}

/// Tries the user's text as an expression first, and only then as a lock's
/// name. Other locks may well have the same name as a local variable, and the
/// user means the one in this frame.
static Error renderLock(Target &Program, const LockRequest &Request,
                        std::string &Text) {
  const auto Render = [&](const LockRequest &Each) {
    return renderLocks(*Program.agent(), Program.names(), Each, Text);
  };
  SmallVector<uint64_t> Addresses;
  if (!StringRef(Request.Text).contains('#'))
    Addresses = addressesOf(Program.Debugger, Request.Text);
  for (const uint64_t Address : Addresses)
    if (const tm_db_status Status =
            Render({.View = Request.View, .Address = Address});
        Status != TM_DB_NOT_FOUND)
      return check(Status);
  const tm_db_status Status = Render(Request);
  if (Status == TM_DB_NOT_FOUND && !Addresses.empty())
    return failure("`" + Request.Text + "` is not a lock that has been used");
  return check(Status);
}

Error executeLocks(Target &Program, StringRef Line) {
  if (const auto [Word, Rest] = getToken(Line); Word == "help")
    return printHelp(Program.Debugger, Rest.trim());
  Expected<LockRequest> Request = parseLockRequest(Line);
  if (!Request)
    return Request.takeError();
  if (Error Failure = Program.connect())
    return Failure;
  Request->Lwp = Program.Debugger.process().SelectedLwp;
  std::string Text;
  if (Error Failure = Request->View == TM_DB_LOCKS_LOCK
                          ? renderLock(Program, *Request, Text)
                          : check(renderLocks(*Program.agent(), Program.names(),
                                              *Request, Text)))
    return Failure;
  if (Error Failure = divertToFile(*Request, Text))
    return Failure;
  Program.Debugger.print(Text);
  return Error::success();
}

std::optional<std::vector<std::string>> completeLocks(StringRef Line) {
  const StringRef Before = Line.take_front(Line.find_last_of(" \t") + 1);
  if (getToken(Before).first == "lock")
    return std::nullopt;
  std::vector<std::string> Choices;
  if (Before.trim().empty() || Before.trim() == "help")
    for (const LockCommand &Each : lockCommands())
      if (Each.Word.starts_with(Line.drop_front(Before.size())))
        Choices.push_back(Each.Word.str());
  return Choices;
}

} // namespace tmdb
