# SPDX-License-Identifier: GPL-3.0-or-later
add_executable(stage-tests main.cc channel_tests.cc front_end_tests.cc interference_tests.cc
    search_tests.cc tracker_tests.cc)
target_link_libraries(stage-tests PRIVATE dbicm-blocks)
