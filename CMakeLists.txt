# SPDX-License-Identifier: GPL-3.0-or-later
include(${CMAKE_CURRENT_LIST_DIR}/cmake/MinimumVersions.cmake)
cmake_minimum_required(VERSION ${minimum_cmake})

set(version_file ${CMAKE_CURRENT_LIST_DIR}/python/dbicm/__init__.py)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${version_file})
file(STRINGS ${version_file} version_line REGEX "^__version__")
string(REGEX MATCH "[0-9.]+" version "${version_line}")
project(gr-dbicm VERSION ${version} LANGUAGES CXX C
    DESCRIPTION "Delayed bit-interleaved coded modulation for GNU Radio")

option(DBICM_WERROR "Treat compiler warnings as errors" OFF)
option(DBICM_ENGINE_ONLY "Build only what does not need GNU Radio" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
include(cmake/Compiler.cmake)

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
