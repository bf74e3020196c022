# shellcheck shell=bash
# What the project's scripts share. Source it from the root of a checkout, on Debian 12.

target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
export target

# Installs those of the given Debian packages that are missing.
need_packages() {
  local installed as_root=()
  installed=$(dpkg-query -W -f '${db:Status-Status}\n' "$@" 2> /dev/null | grep -cx installed || true)
  ((installed < $#)) || return 0
  ((EUID == 0)) || as_root=(sudo)
  # Two scripts may run side by side, and apt does not wait for its own locks.
  mkdir -p "$target"
  flock "$target/apt.lock" "${as_root[@]}" apt-get update -qq
  flock "$target/apt.lock" "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq -y --no-install-recommends "$@"
}

# Makes the folder $1 an environment with the requirements in $2, and puts it on the PATH. Also finds npm.
need_python_and_npm() {
  python3 -c 'import ensurepip' 2> /dev/null || need_packages python3-venv
  command -v npm > /dev/null || need_packages npm
  python3 -m venv "$1"
  "$1/bin/pip" install -q -r "$2"
  PATH=$1/bin:$PATH
}
