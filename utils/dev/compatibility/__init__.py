"""Checks that what users have from each release still works with this checkout.

utils/dev/check-compatibility runs this package. releases.py builds a release from
the git history. __main__.py installs it, runs each check's script, installs the
checkout over it, and runs the script again: the two outputs must agree. examples.py
makes checks from the release's manual, and formats.py from its stored files.
"""
