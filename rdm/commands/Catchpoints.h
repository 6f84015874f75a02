// `tx catch`: the user's catchpoints, and the monitors that stand for them.
#ifndef TMDB_RDM_COMMANDS_CATCHPOINTS_H
#define TMDB_RDM_COMMANDS_CATCHPOINTS_H

#include "rdm/commands/Target.h"

#include "llvm/ADT/ArrayRef.h"

namespace tmdb {

using Words = llvm::ArrayRef<StringRef>;

class Catchpoints {
public:
  explicit Catchpoints(Target &Program) : Program(Program) {}

  Error run(Words Arguments);
  /// The words that may follow Arguments.
  static std::vector<std::string> complete(Words Arguments);

  /// Sets the catchpoints again if the process is a new one. Those with a scope
  /// ended with the old process.
  void synchronize();
  /// Looks again for the blocks of pending catchpoints.
  void resolvePending();
  /// A library has been loaded, though its blocks are not registered yet.
  void onLibraryLoad();
  /// Returns what to tell the user of an event, or empty text if the program
  /// should not stop for it.
  std::string explain(const tm_db_event &Event, const Thread &Source);

private:
  struct Catchpoint {
    tm_db_monitor Filter{};
    /// The whole command as the user gave it, and its word after `block`.
    std::string Text, Block;
    /// The monitors that stand for it: one for each block that matches.
    std::vector<unsigned> Handles;
    /// No block matches Block yet. While one may still turn up, the catchpoint
    /// has a monitor for all blocks, and `explain` filters its events. Once all
    /// the loaded blocks are known, it has no monitor until another library
    /// loads.
    bool Pending = false;
    /// The user has been told that no block matches.
    bool Warned = false;
    unsigned Hits = 0;
  };

  static Expected<Catchpoint> parse(Words Arguments);
  Error add(Words Arguments);
  Error remove(Words Numbers);
  void list();
  Error install(Catchpoint &Point);
  void reinstall(unsigned Number, Catchpoint &Point);
  void resolve(unsigned Number, Catchpoint &Point);
  void uninstall(Catchpoint &Point);
  bool hasEnded(const Catchpoint &Point);

  Target &Program;
  std::map<unsigned, Catchpoint> Points;
  unsigned LastNumber = 0, Connection = 0;
};

/// The word for a cause of aborts, or for a type of conflict.
StringRef wordFor(tm_db_event_kind Kind);
Expected<uint32_t> parseThread(StringRef Word);

} // namespace tmdb

#endif
