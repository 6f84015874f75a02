#!/bin/bash
# Usage: with-emulator.sh COMMAND [ARGUMENT]...
# Runs a command where the kernel starts qemu for each program for AArch64. That
# holds only in a namespace of the command's own, which needs Linux 6.7.
set -euo pipefail

export QEMU_LD_PREFIX=${QEMU_LD_PREFIX:-/usr/aarch64-linux-gnu}
# The quicker of qemu's two ways to sign pointers.
export QEMU_CPU=${QEMU_CPU:-max,pauth-impdef=on}
# An ELF file has the number of its machine at offset 18.
rule=":aarch64:M:18:\\xb7\\x00::$(command -v qemu-aarch64):"
# shellcheck disable=SC2016 # The inner shell expands these.
exec unshare --user --map-root-user --mount bash -ec '
  mount -t binfmt_misc none /proc/sys/fs/binfmt_misc
  echo "$0" > /proc/sys/fs/binfmt_misc/register
  exec "$@"' "$rule" "$@"
