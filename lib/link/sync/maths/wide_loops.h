// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Before a function of plain loops: GCC on x86-64 Linux compiles it for wider vectors too, and
// chooses at load time, when ThreadSanitizer is not yet running. It is for work on preambles and on
// interference. A loop that every sample passes through belongs in lib/kernels.
#if defined(__x86_64__) && defined(__gnu_linux__) && __GNUC__ >= 12 && !defined(__clang__) &&      \
    !defined(__SANITIZE_THREAD__)
#define DBICM_WIDE_LOOPS [[gnu::target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")]]
#else
#define DBICM_WIDE_LOOPS
#endif
