"""Usage: unclassed.py CLANG CLASSED UNSAFE
Lists the installed headers' functions that neither file names, or that both do."""

import json
import re
import subprocess
import sys
from pathlib import Path

PROMISED = "string strings wchar ctype wctype math complex stdbit".split()
# Of these, only further symbols for the functions that are classed count.
PARTLY_PROMISED = "stdio stdlib inttypes time sys/time malloc".split()
BOUNDARY = "PartlyPromised"


def includes(headers: list[str]) -> str:
    return "".join(
        f"#if __has_include(<{name}.h>)\n#include <{name}.h>\n#endif\n"
        for name in headers
    )


def declarations(clang: str) -> list[dict[str, str]]:
    source = f"{includes(PROMISED)}int {BOUNDARY};\n{includes(PARTLY_PROMISED)}"
    flags = "-D_GNU_SOURCE -D_FORTIFY_SOURCE=3 -O1 -fsyntax-only -xc -".split()
    dump = subprocess.check_output(
        [clang, *flags, "-Xclang", "-ast-dump=json"], input=source, text=True
    )
    found: list[dict[str, str]] = json.loads(dump)["inner"]
    return found


def plain_name(symbol: str) -> str:
    return re.sub(r"^__(isoc\d+_)?|_chk$", "", symbol)


def main(clang: str, classed_file: str, unsafe_file: str) -> int:
    classed = set(re.findall(r'"(\w+)"', Path(classed_file).read_text()))
    known = set(map(plain_name, classed))
    unsafe = "|".join(re.sub("#.*", "", Path(unsafe_file).read_text()).split())

    # A later declaration may give a function another symbol.
    symbols = {}
    is_promised = True
    for each in declarations(clang):
        is_promised &= each.get("name") != BOUNDARY
        if each["kind"] != "FunctionDecl" or each.get("isImplicit"):
            continue
        symbol = each["mangledName"]
        is_inline = each.get("storageClass") == "static" or symbol.startswith("_Z")
        if not is_inline and (is_promised or plain_name(symbol) in known):
            symbols[each["name"]] = symbol

    missing = {
        symbol
        for symbol in symbols.values()
        if symbol not in classed
        # glibc declares many functions twice, and programs use the plain name.
        and not (symbol.startswith("__") and symbol[2:] in symbols)
        and not any(re.fullmatch(unsafe, name) for name in (symbol, plain_name(symbol)))
    }
    for symbol in sorted(missing):
        print("not classed:", symbol)
    both = {name for name in classed if re.fullmatch(unsafe, name)}
    for symbol in sorted(both):
        print("classed, but also listed as unsafe:", symbol)
    return 1 if missing or both else 0


sys.exit(main(*sys.argv[1:]))
