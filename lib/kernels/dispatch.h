// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

//! Defines a kernel's public function, which calls its version for the best instruction set.
#define DBICM_DISPATCH(result, name, parameters, arguments)                                        \
    HWY_EXPORT(name);                                                                              \
    result name parameters                                                                         \
    {                                                                                              \
        return HWY_DYNAMIC_DISPATCH(name) arguments;                                               \
    }
