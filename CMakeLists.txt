# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.25)
project(gr-dbicm VERSION 0.1.0 LANGUAGES CXX C
    DESCRIPTION "Delayed bit-interleaved coded modulation for GNU Radio")

option(DBICM_WERROR "Treat compiler warnings as errors" OFF)
option(DBICM_ENGINE_ONLY "Build only what needs neither GNU Radio nor Python" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra $<$<BOOL:${DBICM_WERROR}>:-Werror>)

include(GNUInstallDirs)
if(NOT DBICM_ENGINE_ONLY)
    include(cmake/FindDependencies.cmake)
    include(cmake/InstallFolders.cmake)
endif()

add_subdirectory(lib)
if(NOT DBICM_ENGINE_ONLY)
    add_subdirectory(python/dbicm)
    add_subdirectory(grc)
    add_subdirectory(apps)
    install(DIRECTORY examples/ DESTINATION ${DBICM_DATA_DIR}/gnuradio/examples/dbicm)
    if(NOT SKBUILD)
        include(cmake/Packaging.cmake)
    endif()
endif()
add_subdirectory(tests/kernels EXCLUDE_FROM_ALL)
