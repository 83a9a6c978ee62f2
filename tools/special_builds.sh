# SPDX-License-Identifier: GPL-3.0-or-later
# Tests in builds of their own: under sanitizers, and for another processor.

# Builds the targets $2 in build/$1, with the remaining CMake options.
special_build() {
    local folder=$build_dir/$1 targets=$2
    shift 2
    say "building in $folder"
    quietly cmake -S "$root" -B "$folder" -G Ninja -DPython_EXECUTABLE="$base_python" "$@"
    quietly cmake --build "$folder" -j "$(jobs_at_once)" --target $targets
}

# Runs pytest on the module in build/$1. Python itself has no sanitizer, so the runtime $2 is
# preloaded, and C++'s library with it, for exceptions. Sanitizers need fixed addresses.
sanitized_pytest() {
    local folder=$build_dir/$1 compiler=${CXX:-c++} preloaded
    preloaded="$($compiler -print-file-name="$2") $($compiler -print-file-name=libstdc++.so)"
    shift 2
    cd "$root"
    setarch -R env PYTHONPATH="$folder/site" LD_PRELOAD="$preloaded" "$python" -m pytest --capture=sys "$@"
}

special_test_sanitize() {
    special_build sanitize "_engine _blocks kernel-tests stage-tests" -DCMAKE_BUILD_TYPE=None \
        -DDBICM_SANITIZE=address,undefined,float-cast-overflow
    export ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=print_stacktrace=1 # Python never frees all
    sanitized_pytest sanitize libasan.so --numprocesses logical --maxprocesses 4 \
        tests/engines/test_{kernels,own_decoders,soft}.py tests/link
}

special_test_threads() {
    special_build threads "_engine _blocks" -DCMAKE_BUILD_TYPE=None -DDBICM_SANITIZE=thread
    # GNU Radio's own libraries are not instrumented, so races inside them cannot be judged.
    export TSAN_OPTIONS="halt_on_error=1 ignore_noninstrumented_modules=1 report_thread_leaks=0"
    sanitized_pytest threads libtsan.so tests/link/test_{link_pdus,diagnostics,pattern}.py \
        tests/blocks/test_{blocks,idle_codewords}.py tests/engines/test_receive.py tests/net/test_station.py \
        -k "(not test_receive.py or threads) and (not test_station.py or cross_both_ways) and not memory"
}

special_test_aarch64() {
    has_apt || fail "this needs Debian's cross compiler and arm64 packages"
    need_packages g++-aarch64-linux-gnu qemu-user
    local sysroot=$build_dir/aarch64-sysroot
    [[ -d $sysroot/usr ]] || unpack_arm64_packages "$sysroot" libhwy-dev 'libhwy1*' zlib1g-dev zlib1g
    local libraries=$sysroot/usr/lib/aarch64-linux-gnu
    special_build aarch64 kernel-tests -DDBICM_ENGINE_ONLY=ON \
        -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
        -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
        -DCMAKE_PREFIX_PATH="$sysroot/usr" -DZLIB_USE_STATIC_LIBS=ON
    "$python" "$root/tests/kernels/write_tables.py" "$build_dir/aarch64/tables"
    qemu-aarch64 -L /usr/aarch64-linux-gnu -E "LD_LIBRARY_PATH=$libraries" \
        "$build_dir/aarch64/tests/kernels/kernel-tests" "$build_dir"/aarch64/tables/*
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
