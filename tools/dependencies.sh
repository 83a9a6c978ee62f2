# SPDX-License-Identifier: GPL-3.0-or-later
# Finds what the module needs, and gets what is missing: from apt if it can, or else from PyPI.

LIBRARIES="scipy matplotlib rich numba"
GRC_LIBRARIES="mako pyyaml" # Homebrew keeps these from its Python
TEST_LIBRARIES="$GRC_LIBRARIES pytest pytest-xdist hypothesis distributed"
GNURADIO_PACKAGES="gnuradio gnuradio-dev python3-numpy"
BUILD_PACKAGES="libhwy-dev libfftw3-dev zlib1g-dev pybind11-dev python3-dev"
GRC_PACKAGES="gir1.2-gtk-3.0 python3-gi-cairo"
TEST_PACKAGES="$GRC_PACKAGES python3-venv iproute2 iputils-ping"
DRIVER_TEST_PACKAGES="libsoapysdr-dev uhd-soapysdr" # without them, the tests of drivers skip
CONDA_PACKAGES="cmake ninja libhwy fftw zlib scipy matplotlib-base rich"
# What PyPI cannot make up for, each with its package in apt.
FOUNDATIONS="gnuradio:gnuradio python:python3 numpy:python3-numpy cmake:cmake highway:libhwy-dev
    pybind11:pybind11-dev"

install_line() {
    case $1 in
    apt) echo sudo apt install $GNURADIO_PACKAGES g++ cmake ninja-build $BUILD_PACKAGES python3-venv ;;
    dnf) echo sudo dnf install gnuradio gnuradio-devel gcc-c++ cmake ninja-build highway-devel \
        fftw-devel zlib-devel boost-devel spdlog-devel volk-devel gmp-devel pybind11-devel \
        python3-devel python3-scipy python3-matplotlib python3-rich ;;
    pacman) echo sudo pacman -S --needed gnuradio gnuradio-companion gcc cmake ninja highway fftw \
        zlib boost pybind11 python-scipy python-matplotlib python-rich ;;
    conda) echo conda install -c conda-forge gnuradio gnuradio-build-deps $CONDA_PACKAGES numba ;;
    esac
}

ask_for_packages() {
    say "$1. This installs what gr-dbicm needs:"
    echo "  $(install_line "$manager")" >&2
    exit 1
}

minimum() { sed -nE "s/^set\(minimum_$1 ([0-9.]+)\).*/\1/p" "$root/cmake/MinimumVersions.cmake"; }
new_enough() { printf '%s\n' "$(minimum "$1")" "$2" | sort -C -V; }
probe() { "$python" "$root/tools/probe.py" "$@"; }
cmake_version() { cmake --version 2>/dev/null | sed -nE '1s/[^0-9]*([0-9.]+).*/\1/p' || true; }

# The first python3 on PATH often belongs to pyenv, and cannot import GNU Radio. Homebrew's may
# have only a name such as python3.13. Debian's may be off PATH.
find_python() {
    local name
    for name in python3 /usr/bin/python3 python3.{20..8}; do
        while IFS= read -r -u 3 python; do
            [[ $python != "$venv"/* ]] && identity=$(probe 2>/dev/null) && return 0
        done 3< <(type -ap "$name")
    done
    python= identity=
}

python_prefix() { "$python" -c 'import sys; print(sys.base_prefix)'; }

# conda is the last resort, since it works on any system. That includes macOS, where Homebrew has
# deprecated its GNU Radio.
package_manager() {
    if [[ $python ]]; then
        [[ ! -d $(python_prefix)/conda-meta ]] || { echo conda && return; }
    elif [[ ${CONDA_DEFAULT_ENV:-base} != base ]]; then # many shells start in base, unasked
        echo conda && return
    fi
    has_apt && echo apt && return
    local name
    for name in dnf pacman; do
        command -v $name >/dev/null && echo $name && return
    done
    echo conda
}

# apt's libraries suit only apt's Python.
uses_apt() { [[ $manager == apt && (-z $python || $(python_prefix) == /usr) ]]; }

# A note in the build folder keeps every later run from trying again.
given_up() { [[ -e $build_dir/no-$1 ]]; }
give_up() {
    mkdir -p "$build_dir"
    echo "$3" >"$build_dir/no-$1"
    say "going on without $1, which $2. The cause is in $build_dir/no-$1; delete that to try again."
}

# Prints those of its arguments that Python lacks, or has in too old a version.
lacking() {
    local found= name version
    [[ -z $python ]] || found=$(probe "$@")
    for name; do
        version=$(sed -n "s/^$name //p" <<<"$found")
        [[ $version ]] && new_enough "$name" "$version" && continue
        given_up "$name" || echo "$name"
    done
}

# Judges what is here, and for the rest what apt would bring.
refuse_if_too_old() {
    local found= pair name version faults= from_apt=
    uses_apt && from_apt=yes
    [[ -z $python ]] || found=$(probe gnuradio python numpy) || fail "$python cannot import its GNU Radio"
    found="$found"$'\n'"cmake $(cmake_version)"
    for pair in $FOUNDATIONS; do
        name=${pair%:*}
        version=$(sed -n "s/^$name //p" <<<"$found")
        [[ $version || -z $from_apt ]] || version=$(apt_version "${pair#*:}")
        [[ -z $version ]] || new_enough "$name" "$version" ||
            faults="$faults"$'\n'"  $name is $version, and must be $(minimum "$name") or later"
    done
    [[ $faults ]] || return 0
    say "this system is too old for gr-dbicm, so nothing was installed:$faults"
    if [[ $manager == apt ]]; then
        say "Move to Debian 12, Ubuntu 24.04 or later. Or stay, and run this in a new conda environment:"
    else
        say "Upgrade these, or run this in a new conda environment:"
    fi
    echo "  $(install_line conda)" >&2
    exit 1
}

missing_build_tools() {
    [[ ${CXX:-} ]] || command -v g++ >/dev/null || echo g++
    command -v cmake >/dev/null || echo cmake
    command -v ninja >/dev/null || echo ninja-build
}

# $1 names packages, $2 libraries, and $3 packages that only some tests need.
# A GNU Radio that was built from source is left as it is.
install_from_apt() {
    local wanted="$BUILD_PACKAGES $1" packages libraries optional name cause
    [[ $python && $(not_installed gnuradio) ]] || wanted="$GNURADIO_PACKAGES $wanted"
    packages="$(not_installed $wanted)$(missing_build_tools | sed 's/^/ /')"
    libraries=$(lacking $2)
    optional=$(for name in $(not_installed $3); do given_up "$name" || echo "$name"; done)
    [[ $packages$libraries$optional ]] || return 0
    [[ $packages ]] || ((EUID == 0)) || command -v sudo >/dev/null || return 0
    refuse_if_too_old
    apt_update
    refuse_if_too_old # the lists may have been empty
    for name in $packages; do
        [[ $(apt_version "$name") ]] || fail "apt has no package $name, so nothing was installed." \
            "On Ubuntu, try: sudo add-apt-repository universe"
    done
    for name in $libraries; do
        if apt_can_install "python3-$name" 2>/dev/null &&
            new_enough "$name" "$(apt_version "python3-$name")"; then
            packages="$packages python3-$name"
        else
            packages="$packages python3-venv"
        fi
    done
    for name in $optional; do
        if cause=$(apt_can_install "$name" 2>&1); then
            packages="$packages $name"
        else
            give_up "$name" "some tests need" "$cause"
        fi
    done
    apt_install $(not_installed $(printf '%s\n' $packages | sort -u))
}

# A build and an environment suit only the GNU Radio that they were made for.
start_afresh_if_changed() {
    local record=$build_dir/made-for
    [[ $identity != "$(cat "$record" 2>/dev/null)" ]] || return 0
    refuse_if_too_old
    if [[ -e $record ]]; then
        say "GNU Radio or its Python has changed, so the build starts afresh"
        rm -rf "$venv" "$build_dir"/{CMakeCache.txt,CMakeFiles,build.ninja,lib,python,site,no-*}
    fi
    mkdir -p "$build_dir"
    echo "$identity" >"$record"
}

# It sees all that GNU Radio's Python sees, even where that is itself in a virtual environment.
make_environment() {
    quietly "$base_python" -m venv --system-site-packages "$venv" ||
        { rm -rf "$venv" && ask_for_packages "$base_python cannot make a virtual environment"; }
    python=$venv/bin/python
    "$base_python" -c 'import site; print(f"import site; [*map(site.addsitedir, {site.getsitepackages()!a})]")' \
        >"$("$python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/gnuradio.pth"
    printf '%s\n' '#!/bin/sh' 'exec "${0%/*}/python" -P -m gnuradio.dbicm "$@"' >"$venv/bin/dbicm"
    chmod +x "$venv/bin/dbicm"
}

# Asking for the NumPy that is there keeps pip from replacing it.
pip_install() {
    [[ $python != "$base_python" ]] || make_environment
    quietly "$python" -m pip install --only-binary numpy,scipy,matplotlib,numba,llvmlite "$@" \
        "$(probe numpy | sed 's/ /==/')"
}

install_from_pypi() {
    local name least cause
    for name in $(lacking "$@"); do
        say "installing $name from PyPI into $venv"
        least=$(minimum "$name")
        if [[ $name != numba ]]; then
            pip_install "$name${least:+>=$least}" || fail "pip could not install $name"
        elif ! cause=$(pip_install "$name>=$least" 2>&1); then
            give_up "$name" "code design and the reference engine need" "$cause"
        fi
        use_environment
    done
}

# Sets base_python, which is GNU Radio's, and python, which also sees what came from PyPI.
# $1 names further packages in apt, $2 further libraries, and $3 packages that apt may lack.
set_up() {
    local libraries="$LIBRARIES ${2:-}"
    base_python=
    find_python
    manager=$(package_manager)
    [[ -z $python ]] || use_python
    if uses_apt; then
        install_from_apt "${1:-}" "$libraries" "${3:-}"
        [[ $python ]] || find_python
    fi
    [[ $python ]] || ask_for_packages "no python3 on PATH can import GNU Radio"
    [[ $base_python ]] || use_python
    command -v cmake >/dev/null && command -v ninja >/dev/null || ask_for_packages "CMake or Ninja is missing"
    install_from_pypi $libraries
}

use_python() {
    base_python=$python
    start_afresh_if_changed
    use_environment
}

use_environment() { [[ ! -x $venv/bin/python ]] || python=$venv/bin/python; }

# The linters come from PyPI, so that every system judges by the same versions.
set_up_for_tests() {
    set_up "$TEST_PACKAGES" "$TEST_LIBRARIES" "$DRIVER_TEST_PACKAGES"
    local wanted=$root/tools/requirements.txt
    if ! cmp -s "$wanted" "$venv/requirements.txt"; then
        say "installing the test tools into $venv"
        pip_install -r "$wanted" || fail "pip could not install the test tools"
        cp "$wanted" "$venv/requirements.txt"
    fi
    export PATH=$venv/bin:$PATH
}
