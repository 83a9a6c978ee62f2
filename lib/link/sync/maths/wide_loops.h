// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Before a function of plain loops: compile it for wider vectors too, and choose at load time.
// ThreadSanitizer is not yet running then.
#if defined(__x86_64__) && defined(__gnu_linux__) && __GNUC__ >= 12 && !defined(__clang__) &&      \
    !defined(__SANITIZE_THREAD__)
#define DBICM_WIDE_LOOPS [[gnu::target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")]]
#else
#define DBICM_WIDE_LOOPS
#endif
