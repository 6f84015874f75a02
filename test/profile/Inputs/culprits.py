"""Usage: culprits.py PROFILE. Prints whom each block waited for after conflicts."""

import json
import sys

with open(sys.argv[1]) as file:
    blocks = json.load(file)["blocks"]
for block in blocks:
    waits = [wait for wait in block["waits"] if wait["kind"] == "conflict"]
    culprits = [wait["for_block"] for wait in waits]
    names = ["?" if index is None else blocks[index]["name"] for index in culprits]
    print(block["name"], "waited for", *sorted(names))
