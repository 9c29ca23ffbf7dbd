# shellcheck shell=bash
# What the scripts share. Each starts in an empty scratch folder, which is removed at the end.

set -euo pipefail
export LC_ALL=C
unset MAKEFLAGS MAKELEVEL GNUMAKEFLAGS RMAKEFLAGS
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
scratch=$(cd "$(mktemp -d)" && pwd -P)
servers=()
checks=0

finish() {
  local status=$? pid
  for pid in ${servers[@]+"${servers[@]}"}; do
    kill "$pid" 2>/dev/null && eventually is_gone "$pid"
  done
  if [[ $status == 0 ]]; then
    rm -rf "$scratch"
    [[ $checks == 0 ]] || echo "$checks passed, 0 failed"
  else
    echo "The files are in $scratch" >&2
  fi
}
trap finish EXIT

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# check DESCRIPTION COMMAND...
check() {
  "${@:2}" || fail "$1"
  checks=$((checks + 1))
  echo "ok: $1"
}

# same DESCRIPTION EXPECTED ACTUAL
same() {
  check "$1" diff <(echo "$2") <(echo "$3")
}

# Tries a command until it succeeds, for up to a minute.
eventually() {
  local _
  for _ in $(seq 300); do
    # In a trap, a bare `return` would give the status from before the trap.
    "$@" && return 0
    sleep 0.2
  done
  return 1
}

is_gone() {
  [[ $(ps -o stat= -p "$1") != [^Z]* ]]
}

# Installs those of the named Debian packages that are missing.
need_packages() {
  local package missing=() sudo=()
  for package; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
      missing+=("$package")
  done
  [[ ${#missing[@]} -gt 0 ]] || return 0
  [[ $EUID == 0 ]] || sudo=(sudo)
  # The scripts start their own servers, so the packages must not start theirs.
  printf '#!/bin/sh\nexit 101\n' >"$scratch/policy-rc.d"
  "${sudo[@]}" apt-get update
  # shellcheck disable=SC2016
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive sh -c '
    policy=/usr/sbin/policy-rc.d
    [ -e $policy ] || { install "$0" $policy && trap "rm $policy" EXIT; }
    apt-get install -y --no-install-recommends "$@"' "$scratch/policy-rc.d" "${missing[@]}"
}

# The mirror from which this machine takes its own release of Debian.
debian_mirror() {
  local release
  # shellcheck source=/dev/null
  release=$(source /etc/os-release && [[ $ID == debian ]] && echo "$VERSION_CODENAME") ||
    fail "this is not Debian"
  # shellcheck disable=SC2016
  apt-get indextargets --no-release-info --format '$(REPO_URI)' "Release: $release" | sed -n 1p | grep . ||
    fail "apt has no source for $release"
}

# try_track_and_cache DESCRIPTION PROGRAM: builds the example project with both options, and as one cached job.
try_track_and_cache() {
  local project
  project=$(mktemp -d "$scratch/hello.XXXXXX")
  cp -R "$root/testdata/hello/." "$project"
  local call=("$2" -C "$project" --track "--cache=$project.store")
  "${call[@]}" -s clean
  check "$1: --track --cache builds" "${call[@]}" -s -j2 check
  "${call[@]}" -s clean
  check "$1: a clean build has only hits" grep -q 'cache: 5 hits, 0 misses' <<<"$("${call[@]}" -j2 2>&1)"
  check "$1: a changed flag compiles again" grep -q -e '-O1 .*main.o' <<<"$("${call[@]}" CFLAGS=-O1 2>&1)"
  same "$1: the program works" "Hello, world!" "$("$project/hello")"

  # shellcheck disable=SC2016
  local job=("$2" "--cache=$project.store" --run sh -c '"$0" -s check && date +%N' "$2") output=() _
  for _ in cold warm; do
    rm -rf "$project" && cp -R "$root/testdata/hello" "$project"
    output+=("$(cd "$project" && "${job[@]}")")
  done
  same "$1: a whole job is replayed" "${output[@]}"
  same "$1: its program is restored" "Hello, world!" "$("$project/hello")"
}

# Puts the program under test first on PATH as `rmake`: $RMAKE, or else a new release build.
use_rmake() {
  if [[ -z ${RMAKE-} ]]; then
    "$root/scripts/build-release"
    RMAKE=$root/target/release/rmake
  fi
  mkdir "$scratch/bin"
  ln -s "$(cd "$start" && realpath "$RMAKE")" "$scratch/bin/rmake"
  PATH=$scratch/bin:$PATH
}

start=$PWD
cd "$scratch" || exit
