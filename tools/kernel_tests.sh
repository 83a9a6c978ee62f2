# SPDX-License-Identifier: GPL-3.0-or-later
# The kernel tests in builds of their own, which do not need GNU Radio.

# Builds in build/$1 with the remaining CMake options, and runs under "${emulator[@]}".
run_kernel_tests() {
    local folder=$build_dir/$1
    shift
    say "building in $folder"
    quietly cmake -S "$root" -B "$folder" -G Ninja -DDBICM_ENGINE_ONLY=ON \
        -DPython_EXECUTABLE="$base_python" "$@"
    quietly cmake --build "$folder" -j "$(jobs_at_once)" --target kernel-tests
    "$python" "$root/tests/kernels/write_tables.py" "$folder/tables"
    "${emulator[@]}" "$folder/tests/kernels/kernel-tests" "$folder"/tables/*
}

kernel_tests_sanitize() {
    local emulator=()
    run_kernel_tests sanitize -DCMAKE_BUILD_TYPE=None \
        -DCMAKE_CXX_FLAGS="-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all"
}

kernel_tests_aarch64() {
    has_apt || fail "this needs Debian's cross compiler and arm64 packages"
    need_packages g++-aarch64-linux-gnu qemu-user
    local sysroot=$build_dir/aarch64-sysroot
    [[ -d $sysroot/usr ]] || unpack_arm64_packages "$sysroot" libhwy-dev 'libhwy1*' zlib1g-dev zlib1g
    local libraries=$sysroot/usr/lib/aarch64-linux-gnu
    local emulator=(qemu-aarch64 -L /usr/aarch64-linux-gnu -E "LD_LIBRARY_PATH=$libraries")
    run_kernel_tests aarch64 -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
        -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
        -DCMAKE_PREFIX_PATH="$sysroot/usr" -DZLIB_USE_STATIC_LIBS=ON
}

# With package lists of its own, so that the system gains no second architecture.
unpack_arm64_packages() (
    mkdir -p "$1/lists/partial" && cd "$1" && shift
    options=(-qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o "Dir::State::Lists=$PWD/lists"
        -o Dir::State::status=/dev/null -o "Dir::Cache=$PWD" -o Debug::NoLocking=1)
    quietly apt-get "${options[@]}" update || true
    quietly apt-get "${options[@]}" download "$@"
    for package in *.deb; do dpkg-deb -x "$package" .; done
)
