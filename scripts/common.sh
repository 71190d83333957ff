# Shared by the scripts here. OADC_WORKSPACE moves the venvs and colcon's folders out of the checkout.

set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
workspace=${OADC_WORKSPACE:-$root}
venv=$workspace/.venv-ros

fail() {
  echo "error: $*" >&2
  exit 2
}

# Waits for any other run that is setting up or building in this workspace.
lock_workspace() {
  mkdir -p "$workspace/build"
  exec 9>"$workspace/build/.lock"
  flock 9
}

# once STAMP STATE COMMAND...: runs the command unless it last succeeded in the same state.
once() {
  local stamp=$1 state=$2
  shift 2
  [ "$(cat "$stamp" 2>/dev/null)" != "$state" ] || return 0
  rm -f "$stamp"
  "$@"
  echo "$state" >"$stamp"
}

# find_python CANDIDATE...: the first that is Python 3.11 or 3.12, or $PYTHON if that is set and is.
find_python() {
  local candidate
  [ -z "${PYTHON:-}" ] || set -- "$PYTHON"
  for candidate in "$@"; do
    "$candidate" -c 'import os, sys
assert sys.version_info[:2] in ((3, 11), (3, 12))
print(os.path.realpath(sys.executable))' 2>/dev/null && return
  done
  fail "this needs Python 3.11 or 3.12, and $1 is $("$1" --version 2>/dev/null || echo missing)." \
    "Install one and name it, as in 'make sim PYTHON=python3.12'."
}

# make_venv PYTHON FOLDER [OPTION...]
make_venv() {
  "$1" -c 'import ensurepip' 2>/dev/null || fail "Python's venv module is missing: sudo apt install python3-venv"
  "$1" -m venv --clear "${@:3}" "$2"
  touch "$2/COLCON_IGNORE"
}

# pip_install VENV ARGUMENT...: shows pip's output only if it fails.
pip_install() {
  "$1/bin/python" -m pip install --disable-pip-version-check "${@:2}" >"$1/pip.log" 2>&1 && return
  tail -n 20 "$1/pip.log" >&2
  fail "pip could not install the packages; all its output is in $1/pip.log"
}
