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
set(DBICM_SANITIZE "" CACHE STRING "Sanitizers to build with, as -fsanitize= takes them")

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
include(cmake/Compiler.cmake)

include(GNUInstallDirs)
if(NOT DBICM_ENGINE_ONLY)
    include(cmake/FindPythonOfGnuRadio.cmake)
    set(ENABLE_PYTHON OFF) # keeps GNU Radio's own package from choosing a Python for us
    find_package(Gnuradio ${minimum_gnuradio} QUIET COMPONENTS fft) # gr_modtool looks for it here
    if(NOT Gnuradio_FOUND)
        message(FATAL_ERROR "The headers of GNU Radio ${minimum_gnuradio} or later were not found. "
            "Install them (Debian: apt install gnuradio-dev), or set CMAKE_PREFIX_PATH. "
            "${Gnuradio_NOT_FOUND_MESSAGE}")
    endif()
    find_package(pybind11 ${minimum_pybind11} CONFIG REQUIRED)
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
if(NOT DBICM_ENGINE_ONLY)
    add_subdirectory(tests/link/stages EXCLUDE_FROM_ALL)
endif()
