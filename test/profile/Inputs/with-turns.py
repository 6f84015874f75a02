"""Prints a profile whose first block also waited 300 ms for turns, and speculated
so many times. Its second block also ran solo 50 times."""

import json
import sys

with open(sys.argv[1]) as file:
    profile = json.load(file)
block = profile["blocks"][0]
wait = {"kind": "serial", "for_block": None, "for_turn": True, "count": 9}
block["waits"].append(wait | {"ns": 3 * 10**8})
block["waiting_ns"] += 3 * 10**8
block["useful_ns"] *= 10
block["commits"].update(speculative=int(sys.argv[2]), solo=5 * 10**6)
profile["blocks"][1]["commits"]["solo"] = 50
json.dump(profile, sys.stdout)
