# shellcheck shell=bash
# What the script of each check may use. SOURCE is the release's source, and
# PREFIX is where tmdb is installed.
set -euo pipefail
ulimit -c 0

# Enters a fresh copy of the release's source, in which build/ is the installation.
enter_source() {
  rm -rf source
  mkdir source
  cp -R "$SOURCE"/{docs,test,utils} source
  cd source
  ln -s "$PREFIX" build
  top=$PWD
}

# Runs a command that must end with status $1.
status() {
  local actual=0
  "${@:2}" || actual=$?
  ((actual == $1))
}

# Runs a command of the manual and prints its status, since some are meant to find
# a bug. The tools' wording may change, so only bank.c and the like are heard.
try() {
  local actual=0
  [[ ! $1 =~ (^|[^/])build/ ]] || cd "$top"
  echo "\$ $1" | tee /dev/fd/2
  if [[ $1 =~ ^([A-Z_]+=[^ ]+ )?\./[a-z.]+$ ]]; then
    eval "$1" || actual=$?
  else
    eval "$1" >&2 || actual=$?
  fi
  echo "status $actual"
  # These mean bad usage or input, and that there is no such program.
  ((actual != 2 && actual != 127))
}
