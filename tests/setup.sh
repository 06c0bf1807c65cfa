# shellcheck shell=bash
# What tests/run and the other scripts share. Source it, then call enter_checkout.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/tooken-webhooks

fail() {
  echo "$0: $*" >&2
  exit 1
}

need() {
  command -v "$1" >/dev/null || fail "$1 is missing: install $2"
}

# Puts the tools pinned in tests/requirements/$1.txt on the PATH.
use_python_tools() {
  local requirements=tests/requirements/$1.txt venv=$cache/venvs/$1
  if ! cmp -s "$requirements" "$venv/installed.txt"; then
    need python3 "Python 3.11 or later"
    echo "Installing $requirements"
    python3 -m venv --clear "$venv"
    "$venv/bin/pip" install --quiet --disable-pip-version-check --requirement "$requirements"
    cp "$requirements" "$venv/installed.txt"
  fi
  PATH=$venv/bin:$PATH
}

# Installs what the lock file in the folder $1 pins.
install_node_modules() {
  need npm "Node 20 or later"
  if ! cmp -s "$1/package-lock.json" "$1/node_modules/.installed.json"; then
    (cd "$1" && npm ci --ignore-scripts)
    cp "$1/package-lock.json" "$1/node_modules/.installed.json"
  fi
}

# Always the whole workspace: another selection changes features and recompiles the dependencies.
build_debug() {
  cargo build --locked --workspace --all-targets
  export TOOKEN_BIN=$CARGO_TARGET_DIR/debug/tooken-webhooks
}

# Cargo judges freshness by modification time, so it would take what another checkout
# built into the same folder for this one's. Every crate depends on a file touched here.
claim_target_folder() {
  local owner=$CARGO_TARGET_DIR/last-checkout
  mkdir -p "$CARGO_TARGET_DIR"
  if [[ ! -f $owner || $(<"$owner") != "$PWD" ]]; then
    touch shared/domain/src/lib.rs shared/src/lib.rs
    echo "$PWD" >"$owner"
  fi
}

# Moves to the root of the checkout, and points cargo at the target folder in the cache.
enter_checkout() {
  need cargo "Rust from https://rustup.rs"
  CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$cache/target}
  [[ $CARGO_TARGET_DIR == /* ]] || CARGO_TARGET_DIR=$PWD/$CARGO_TARGET_DIR
  export CARGO_TARGET_DIR AWS_EC2_METADATA_DISABLED=true DO_NOT_TRACK=1
  cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit
  claim_target_folder
}
