"""Prints the function annotations in LLVM IR as sorted `name text` lines."""

import re
import sys

ir = sys.stdin.read()
strings = dict(re.findall(r'^(@\S+) = .* c"(.*)\\00"', ir, re.MULTILINE))
entries = re.findall(r"\{ ptr @(\S+), ptr (@\S+), ptr @", ir)
for name, text in sorted(entries):
    print(name, strings[text])
