# SPDX-License-Identifier: GPL-3.0-or-later
# Finds the Python that imports GNU Radio, and puts that GNU Radio's prefix on the search path.

if(SKBUILD) # looks past pip's isolated build environment
    set(python_isolation -I)
endif()

# Sets `answer` to GNU Radio's prefix and Python's, or to nothing.
function(dbicm_ask_prefixes answer python)
    execute_process(COMMAND ${python} ${python_isolation} -c
        "import sys; from gnuradio import gr; print(gr.prefix(), sys.prefix, sep=';', end='')"
        OUTPUT_VARIABLE prefixes ERROR_QUIET)
    set(${answer} "${prefixes}" PARENT_SCOPE)
endfunction()

function(dbicm_imports_gnuradio result python)
    dbicm_ask_prefixes(prefixes ${python})
    if(NOT prefixes)
        set(${result} FALSE PARENT_SCOPE)
    endif()
endfunction()

set(python_names python3) # Homebrew's may have only a name such as python3.13
foreach(minor RANGE 11 20)
    list(APPEND python_names python3.${minor})
endforeach()
find_program(Python_EXECUTABLE NAMES ${python_names} VALIDATOR dbicm_imports_gnuradio)
if(NOT Python_EXECUTABLE)
    message(FATAL_ERROR "No python3 on PATH can import GNU Radio. "
        "Install GNU Radio, or name its Python with -DPython_EXECUTABLE=.")
endif()
find_package(Python ${minimum_python} REQUIRED COMPONENTS Interpreter Development.Module)

# Libraries from GNU Radio's own prefix come first, since the process will hold those anyway.
dbicm_ask_prefixes(prefixes ${Python_EXECUTABLE})
list(APPEND CMAKE_PREFIX_PATH ${prefixes})
