# SPDX-License-Identifier: GPL-3.0-or-later
# The steps behind ./run. Their messages go to standard error.

PACKAGES=(gnuradio gnuradio-dev g++ cmake ninja-build libhwy-dev zlib1g-dev pybind11-dev
    python3-dev python3-numpy python3-scipy python3-numba python3-matplotlib python3-rich)
GRC_PACKAGES=(gir1.2-gtk-3.0 python3-gi-cairo)
TEST_PACKAGES=(python3-venv python3-pytest python3-pytest-xdist python3-hypothesis
    python3-distributed iproute2 iputils-ping)
build_dir=$root/build
build_targets=(all)

say() { echo "run: $*" >&2; }
fail() { say "$*" && exit 1; }
is_debian() { command -v dpkg-query apt-get >/dev/null && [[ -e /etc/debian_version ]]; }

as_root() {
    if ((EUID == 0)); then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        fail "there is no sudo. Run this as root, then try again: $*"
    fi
}

need_packages() {
    is_debian || return 0
    local installed package missing=()
    installed=$(dpkg-query -W -f '${Package} ${db:Status-Status}\n' "$@" 2>/dev/null || true)
    for package; do
        grep -qxF "$package installed" <<<"$installed" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    say "installing the Debian packages ${missing[*]}"
    as_root true # any password is asked for here, where it can be seen
    local log
    log=$(mktemp)
    as_root apt-get -qq update >"$log" 2>&1 || say "apt-get update failed; trying with the lists as they are"
    # sudo closes other descriptors, so the progress shares standard output with the log.
    if as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o APT::Status-Fd=1 \
        install --no-install-recommends "${missing[@]}" </dev/null 2>&1 | show_apt_progress "$log"; then
        rm "$log"
    else
        tail -n 30 "$log" >&2
        fail "apt-get failed. Its whole log is in $log"
    fi
}

# Says how far apt has got, in quarters, and adds all else that it prints to the log.
show_apt_progress() {
    local line stage shown=
    while IFS= read -r line; do
        if [[ $line =~ ^(dl|pm)status:.*:([0-9]+)\.[0-9]+: ]]; then
            [[ ${BASH_REMATCH[1]} == dl ]] && stage=downloading || stage=installing
            stage="$stage, $((BASH_REMATCH[2] / 25 * 25))%"
            [[ $stage == "$shown" || $stage == *100% ]] || say "  $stage"
            shown=$stage
        else
            echo "$line" >>"$1"
        fi
    done
}

name_requirements() {
    fail "$1. Please install GNU Radio 3.10 with its headers, the pybind11 that it was built with," \
        "a C++17 compiler, CMake, Ninja, Highway, zlib, and for GNU Radio's Python (3.11 or later):" \
        "SciPy, Numba, Matplotlib and Rich."
}

# The first python3 on PATH often belongs to pyenv or conda, and cannot import GNU Radio.
find_python() {
    [[ -z ${python:-} ]] || return 0
    need_packages "${PACKAGES[@]}"
    local probe='import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, sys.argv[1:])))'
    for python in /usr/bin/python3 $(type -ap python3); do
        if "$python" -c "$probe" pmt gnuradio scipy numba matplotlib rich 2>/dev/null; then
            return 0
        fi
    done
    name_requirements "no python3 has GNU Radio and the packages that this module needs"
}

# Shows a command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1 </dev/null) || { echo "$output" >&2 && return 1; }
}

# The arguments are CMake options, which then stay set.
build() {
    find_python
    mkdir -p "$build_dir"
    (
        flock 9
        if (($#)) || [[ ! -e $build_dir/build.ninja ]]; then
            quietly cmake -S "$root" -B "$build_dir" -G Ninja \
                -DPython_EXECUTABLE="${system_python:-$python}" "$@" ||
                name_requirements "CMake failed"
        fi
        [[ -e $build_dir/lib/libdbicm-engine.a ]] || say "building, which takes a minute or two"
        quietly cmake --build "$build_dir" -j "$(nproc)" --target "${build_targets[@]}" ||
            fail "the build failed. If the checkout has moved, delete $build_dir"
    ) 9>"$build_dir/.lock"
    export PYTHONPATH=$build_dir/site${PYTHONPATH:+:$PYTHONPATH}
    export GRC_BLOCKS_PATH=$root/grc${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}
    export PATH=$build_dir/bin:$PATH
}

# The linters come from PyPI, so that every system judges by the same versions.
need_test_tools() {
    find_python
    need_packages "${TEST_PACKAGES[@]}" "${GRC_PACKAGES[@]}"
    local venv=$build_dir/venv wanted=$root/tools/requirements.txt
    if ! cmp -s "$wanted" "$venv/requirements.txt"; then
        say "installing the test tools into $venv"
        quietly "$python" -m venv --system-site-packages "$venv"
        # Asking for the NumPy that is there keeps pip from replacing it.
        quietly "$venv/bin/python" -m pip install -r "$wanted" \
            "numpy==$("$python" -c 'import numpy; print(numpy.__version__)')"
        cp "$wanted" "$venv/requirements.txt"
    fi
    system_python=$python
    python=$venv/bin/python
    export PATH=$venv/bin:$PATH
}
