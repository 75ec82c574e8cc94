# shellcheck shell=sh
# The Debian packages that the other scripts need, and a way to install those that are missing.

# Unicorn is compiled from C, and its bindings are generated with libclang.
# shellcheck disable=SC2034
BUILD_PACKAGES="build-essential cmake libclang-dev pkg-config"
# shellcheck disable=SC2034
TEST_PACKAGES="clang gdb-multiarch qemu-user guile-3.0 scm
    qemu-system-mips qemu-system-sparc qemu-system-misc
    gcc-mips-linux-gnu gcc-mipsel-linux-gnu gcc-sparc64-linux-gnu gcc-m68k-linux-gnu"

fail() {
    echo "$0: $*" >&2
    exit 1
}

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif command -v sudo > /dev/null; then
        sudo "$@"
    else
        fail "this needs root, and there is no sudo: install those packages and try again"
    fi
}

# usage: require_packages LIST...
require_packages() {
    command -v cargo > /dev/null || fail "there is no cargo: install Rust from https://rustup.rs"
    if ! command -v dpkg-query > /dev/null; then
        echo "This is not Debian. Going on, in the hope that you have the like of: $*" >&2
        return
    fi
    wanted=$*
    set --
    for package in $wanted; do
        dpkg-query -W -f '${Status}' "$package" 2> /dev/null | grep -q 'ok installed' ||
            set -- "$@" "$package"
    done
    [ $# -gt 0 ] || return 0
    echo "Installing with apt-get: $*" >&2
    as_root apt-get update >&2
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "$@" >&2
}
