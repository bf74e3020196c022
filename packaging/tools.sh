# shellcheck shell=bash
# What the project's scripts share. Source it from the root of a checkout, on Debian 12.

target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
export target

apt_as_root() {
  local as_root=()
  ((EUID == 0)) || as_root=(sudo)
  # Two scripts may run side by side, and apt does not wait for its own locks.
  mkdir -p "$target"
  flock "$target/apt.lock" "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq "$@"
}

# Installs those of the given Debian packages that are missing.
need_packages() {
  local installed
  installed=$(dpkg-query -W -f '${db:Status-Status}\n' "$@" 2> /dev/null | grep -cx installed || true)
  ((installed < $#)) || return 0
  apt_as_root update
  apt_as_root install -y --no-install-recommends "$@"
}

# Installs the standard library for the given Rust targets. rustup has no lock of its own.
need_targets() {
  mkdir -p "$target"
  flock "$target/rustup.lock" rustup target add "$@"
}

# Unpacks Debian's Prometheus into the folder $1, for promtool. Installing it would start a server.
need_promtool() {
  if [[ ! -x $1/usr/bin/promtool ]]; then
    apt_as_root update
    mkdir -p "$1"
    (cd "$1" && apt-get -qq download prometheus && dpkg -x prometheus_*.deb .)
  fi
}

# Makes the folder $1 an environment with the requirements in $2, and puts it on the PATH. Also finds npm.
need_python_and_npm() {
  python3 -c 'import ensurepip' 2> /dev/null || need_packages python3-venv
  command -v npm > /dev/null || need_packages npm
  python3 -m venv "$1"
  "$1/bin/pip" install -q -r "$2"
  PATH=$1/bin:$PATH
}

# Debian's Go is too old, so one that is missing or older than 1.26 comes from conda-forge.
need_go_and_maven() {
  type mvn javac &> /dev/null || need_packages maven default-jdk-headless
  [[ $(go env GOVERSION 2> /dev/null) < go1.26 ]] || return 0
  [[ -x $target/go/bin/go ]] || micromamba create -qy -p "$target/go" -c conda-forge 'go-nocgo>=1.26'
  export PATH=$target/go/bin:$PATH CGO_ENABLED=1 CC=gcc
}

# Makes the folder $1 hold the tests of the package for Node, with the package installed from the file $2.
need_node_tests() {
  mkdir -p "$1"
  cp clients/node/tests/* "$1"
  npm install --no-audit --no-fund --prefix "$1" "$(realpath "$2")" apache-arrow@21 pg@8
}
