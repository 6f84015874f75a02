"""Writes, into the current folder, inputs too odd or too large to keep."""

from pathlib import Path

TEXT = """// Café
Definitions: /* naïve */ x = 1
Transactions:
  T := R(x,_v), [_v == 1];"""
MANY = 20000
LIMIT = 200


def write(name, text, encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))


write("same-clean", TEXT + "\n")
write("same-unended", TEXT)
write("same-crlf", TEXT.replace("\n", "\r\n"))
write("same-cr", TEXT.replace("\n", "\r"))
write("same-pasted", TEXT.replace(" ", "\u00a0"))
for name in ["utf-8-sig", "utf-16", "latin-1"]:
    write("same-" + name, TEXT, name)
for name in ["utf-16-le", "utf-16-be"]:
    write("same-" + name, "\ufeff" + TEXT, name)
write("fault-unmarked", TEXT, "utf-16-le")
write("fault-latin-1", "x;\r\n/* é */\tT := R(x\x07);", "latin-1")
write("fault-binary", "ELF\0\0\0")

DEEP = {
    "brackets": "x = " + "(" * MANY,
    "signs": "x = " + "-!+" * MANY,
    "sum": "T := W(x, x" + "+x" * MANY + ")",
    "indices": "T := R(" + "a[" * MANY,
    "ranges": "x = " + "<" * MANY,
    "owners": "[" + "T:" * MANY,
    "blocks": "T := " + "{" * MANY,
    "loops": "T := " + "{# [x] :" * MANY,
    "arms": "T := " + "{? [x] :" * MANY,
    "groups": "Threads: P := " + "(<" * MANY,
    "stars": "Threads: P := T" + "*" * MANY,
    "constants": "".join(f"C{n} = C{n + 1};" for n in range(MANY)),
}
for name, text in DEEP.items():
    write("deep-" + name, text)
write("long-name", "x" * 256)
write(
    "long-growth",
    "C0 = <1..2>;" + "".join(f"C{n + 1} = C{n} + C{n};" for n in range(60)),
)

write("fits-brackets", "x = " + "(" * (LIMIT - 1) + "7" + ")" * (LIMIT - 1))
write(
    "fits-chain",
    "C0 = 0;"
    + "".join(f"C{n + 1} = C{n} + 1;" for n in range(MANY))
    + f"x = C{MANY}",
)
write(
    "fits-graph",
    f"m[{MANY}]; T :=\n"
    + "".join(
        f"@n{n}, R(m[{n}]), {{_r = <1..9>}},"
        f" {{? [_r < 4] : J(n{n * 7 % MANY}) | J(n{n + 1})}},\n"
        for n in range(MANY)
    )
    + f"@n{MANY};",
)
