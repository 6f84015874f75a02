#!/bin/bash
# Usage: dump-core.sh PROGRAM CORE
# Has the kernel dump the core of a program that uses Inspected.h.
set -u

ulimit -c unlimited
rm -f core core.[0-9]*
# shellcheck disable=SC2016 # The program's own shell expands it.
"$1" 'kill -ABRT $PPID'
mv "$(compgen -G core || compgen -G 'core.[0-9]*')" "$2"
