// filesystem::path, whose operations do no I/O.
// DEFINE: %{run} = %speculate --check %S/Inputs/Speculative.check %t && %t
// RUN: %tmdb_cxx -O2 -std=c++17 -fsanitize=leak %s -o %t && %{run}
// RUN: %tmdb_cxx -O0 -std=c++17 -fsanitize=leak %libcxx %s -o %t && %{run}
#include "Inputs/Agree.h"

#include <filesystem>

using namespace std;
using filesystem::path;

/// Shows the components too, which libstdc++ keeps apart from the text.
static string describe(const path &Path) {
  string Text = Path.native();
  for (const path &Each : Path)
    Text += "|" + Each.native();
  return Text;
}

static string inspect(const path &Path, const path &Other) {
  string Text;
  for (const path &Each :
       {Path.root_name(), Path.root_directory(), Path.root_path(),
        Path.relative_path(), Path.parent_path(), Path.filename(), Path.stem(),
        Path.extension(), Path.lexically_normal(),
        Path.lexically_relative(Other), Path.lexically_proximate(Other)})
    Text += describe(Each) + "\n";
  for (const bool Each :
       {Path.has_root_name(), Path.has_root_directory(), Path.has_root_path(),
        Path.has_relative_path(), Path.has_parent_path(), Path.has_filename(),
        Path.has_extension(), Path < Other, Path.compare(Other.native()) > 0})
    Text += Each ? "y" : "n";
  for (auto At = Path.end(); At != Path.begin();)
    Text += path(*--At).generic_string();
  return Text + to_string(hash_value(Path));
}

static string change(path &Path, const path &Other) {
  string Text = describe(Path /= Other);
  Text += describe(Path.replace_extension("a-long-extension-for-a-file"));
  Text += describe(Path += Other);
  Text += describe(Path /= "tail/end.c");
  Text += describe(Path.replace_filename(Other));
  Text += describe(Path += "/more");
  Text += describe(Path.remove_filename());
  Text += describe(Path = Path.parent_path());
  Text += describe(Path = Other);
  return Text + describe(Path /= "last");
}

struct State {
  path Path;
  string Log;

  bool operator==(const State &Other) const {
    return describe(Path) == describe(Other.Path) && Log == Other.Log;
  }
};

path Shared;

int main() {
  const path Paths[] = {"",           "/",
                        "a.txt",      "../b/./c.tar.gz",
                        "/usr//lib/", "/usr/" + string(600, 'x') + "/.hidden"};
  for (const path &Path : Paths)
    for (const path &Other : Paths)
      agree(
          State{Path, ""},
          [&](State &X) {
            X.Log = inspect(X.Path, Other);
            X.Log += change(X.Path, Other);
            // It reads what the block itself has written.
            X.Log += inspect(X.Path, Other);
          },
          __LINE__);

  static filesystem::file_time_type Stamp;
  const auto Before = decltype(Stamp)::clock::now();
  cancelThenCommit([] { Stamp = decltype(Stamp)::clock::now(); });
  EXPECT(Before <= Stamp && Stamp <= decltype(Stamp)::clock::now());

  runThreads(4, [](long) {
    for (int I = 0; I != 20; ++I)
      cancelThenCommit([] { Shared /= "step"; });
  });
  EXPECT(distance(Shared.begin(), Shared.end()) == 80);
}
