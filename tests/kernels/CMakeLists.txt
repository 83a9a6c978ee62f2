# SPDX-License-Identifier: GPL-3.0-or-later
add_executable(kernel-tests main.cc demap_tests.cc filter_tests.cc ldpc_tests.cc
    limit_tests.cc sample_tests.cc stream_tests.cc walsh_tests.cc)
target_link_libraries(kernel-tests PRIVATE dbicm-engine)
