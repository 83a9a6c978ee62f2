# SPDX-License-Identifier: GPL-3.0-or-later
# Removes what the last `cmake --install` from this build folder put in place.
if(NOT EXISTS ${CMAKE_CURRENT_BINARY_DIR}/install_manifest.txt)
    message(FATAL_ERROR "Nothing has been installed from this build folder.")
endif()
file(STRINGS install_manifest.txt files ENCODING UTF-8)
list(TRANSFORM files PREPEND "$ENV{DESTDIR}")
file(REMOVE ${files})

# Its own folders go too, once only caches are left: Python would still import an empty package.
foreach(path IN LISTS files)
    cmake_path(GET path PARENT_PATH folder)
    while(folder MATCHES "/(gnuradio/dbicm|examples/dbicm|cmake/gnuradio-dbicm|doc/gr-dbicm)(/|$)")
        file(REMOVE_RECURSE "${folder}/__pycache__")
        execute_process(COMMAND rmdir "${folder}" ERROR_QUIET)
        cmake_path(GET folder PARENT_PATH folder)
    endwhile()
endforeach()
