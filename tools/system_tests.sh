# SPDX-License-Identifier: GPL-3.0-or-later
# Tries the last commit in fresh Debian systems, each in a folder of its own.

source "$root/tools/roots.sh"

SYSTEMS="debian-12 debian-13 debian-testing i386 conda arm64 armhf recordings"

system_tests_usage() {
    cat <<TEXT
usage: sudo ./run test-systems [--again] [NAME...]

  debian-12, debian-testing, i386   the demo and all tests
  debian-13      the same, as an ordinary user with sudo, and with no python3-numba in apt
  conda          the demo with conda's GNU Radio and Clang, and libc++. It needs micromamba.
  arm64, armhf   the demo, under qemu-user
  recordings     debian-testing, i386, arm64 and armhf each decode the recordings of all four

With no name it runs them all. Each takes 3 GB in $roots, or in DBICM_ROOTS.
--again keeps a system's packages and its build. DBICM_MIRROR replaces apt's mirror.
TEXT
}

# prepare NAME RELEASE ARCHITECTURE [USER [SCRIPT]]. The script runs once, as root.
prepare() {
    system=$1 user=${4:-root}
    if [[ ! $again || ! -e $roots/$system/ready ]]; then
        say "$system: making a fresh root"
        make_root "$system" "$2" "$3"
        # Root's Python compiles what it imports, which is far less than all that apt brings.
        [[ $user != root ]] || quietly in_root "$system" root \
            "dpkg-divert --local --no-rename /usr/bin/py3compile; ln -s true /usr/bin/py3compile"
        [[ -z ${5:-} ]] || quietly in_root "$system" root "apt-get update; $5"
        # The tests ask for this, and would otherwise build all that the demo built again.
        mkdir -p "$roots/$system/gr-dbicm/build"
        echo DBICM_WERROR:BOOL=ON >"$roots/$system/gr-dbicm/build/CMakeCache.txt"
        touch "$roots/$system/ready"
    fi
    copy_commit
}

# An index of its own lets git leave alone the files that have not changed.
copy_commit() {
    GIT_INDEX_FILE=$roots/$system/index git -C "$root" -c core.trustctime=false -c core.checkStat=minimal \
        --work-tree="$roots/$system/gr-dbicm" read-tree -u --reset "$commit"
    in_root "$system" root "chown -R $user: /gr-dbicm"
}

inside() { in_root "$system" "$user" "cd /gr-dbicm; $1"; }
demo() { inside "${1:-} ./run demo" | grep 'windowed DBICM.*intact'; }
demo_and_tests() {
    demo
    inside './run test'
}

try_debian-12() { prepare debian-12 bookworm amd64; demo_and_tests; }
try_debian-testing() { prepare debian-testing testing amd64; demo_and_tests; }
try_i386() { prepare i386 bookworm i386; demo_and_tests; }

try_debian-13() {
    prepare debian-13 trixie amd64 tester "apt-get install -y sudo passwd; useradd --create-home tester
        echo 'tester ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/tester
        printf 'Package: python3-numba\nPin: version *\nPin-Priority: -1\n' >/etc/apt/preferences"
    demo_and_tests
    inside "./run python -c 'import numba, numpy
assert numba.__file__.startswith(\"/gr-dbicm/build/venv/\") and numpy.__file__.startswith(\"/usr/\")'"
}

try_conda() {
    command -v micromamba >/dev/null || fail "conda needs micromamba on PATH"
    prepare conda bookworm amd64
    cp "$(command -v micromamba)" "$roots/conda/usr/local/bin/"
    inside 'bash tools/conda_test.sh'
}

# This machine's cross compiler stands in for the root's own, so the root is of the same release.
try_emulated() {
    local tools=/host/usr/bin/$2 version=$(gcc -dumpversion)
    need_packages qemu-user-static "g++-$2"
    prepare "$1" "$(source /etc/os-release && echo "$VERSION_CODENAME")" "$1" root \
        "apt-get install -y --no-install-recommends g++"
    ln -sfn "/host/usr/$2" "$roots/$1/usr/$2" # the compiler's libc.so names this folder
    demo "CC=$tools-gcc-$version CXX=$tools-g++-$version"
}

try_armhf() { try_emulated armhf arm-linux-gnueabihf; }

try_arm64() {
    try_emulated arm64 aarch64-linux-gnu
    inside "./run python -c 'from gnuradio.dbicm import _engine
print(_engine.instruction_sets()[0][0])'" | grep NEON # the first is the one in use
}

try_recordings() {
    local systems="debian-testing i386 arm64 armhf" folder=/shared/recordings maker user=root
    rm -rf "$roots$folder"
    mkdir -p "$roots$folder"
    for system in $systems; do
        [[ -e $roots/$system/ready ]] || fail "recordings needs the root $system: try that first"
        copy_commit
        inside "./run dbicm tx LICENSE --preset paper-16qam --sink sigmf:$folder/$system"
    done
    for system in $systems; do
        for maker in $systems; do
            inside "./run dbicm rx --source sigmf:$folder/$maker --output $folder/$maker-on-$system"
            cmp "$roots/$system/gr-dbicm/LICENSE" "$roots$folder/$maker-on-$system"
        done
    done
}

system_tests() {
    local again= commit name system user
    case ${1:-} in
    -h | --help) system_tests_usage && return ;;
    --again) again=yes && shift ;;
    esac
    for name; do
        [[ " $SYSTEMS " == *" $name "* ]] || fail "unknown system '$name': choose from $SYSTEMS"
    done
    has_apt && ((EUID == 0)) || fail "this test needs Debian, and root"
    need_packages mmdebstrap debian-archive-keyring git gcc
    commit=$(git -C "$root" rev-parse --short HEAD)
    for name in ${*:-$SYSTEMS}; do
        "try_$name"
        say "$name: passed on $commit"
    done
}
