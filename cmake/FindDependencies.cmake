# SPDX-License-Identifier: GPL-3.0-or-later
# Finds GNU Radio, and the Python and pybind11 that it was built with.

set(ENABLE_PYTHON OFF) # keeps GNU Radio's own package from choosing a Python for us
find_package(Gnuradio 3.10 QUIET COMPONENTS fft)
if(NOT Gnuradio_FOUND)
    message(FATAL_ERROR "GNU Radio 3.10 and its headers were not found. "
        "Install them (Debian: apt install gnuradio-dev), or set CMAKE_PREFIX_PATH.")
endif()

function(dbicm_imports_gnuradio result python)
    execute_process(COMMAND ${python} -I -c "from gnuradio import gr"
        RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    if(failed)
        set(${result} FALSE PARENT_SCOPE)
    endif()
endfunction()

find_program(Python_EXECUTABLE python3 VALIDATOR dbicm_imports_gnuradio)
if(NOT Python_EXECUTABLE)
    message(FATAL_ERROR "No python3 on PATH can import GNU Radio. "
        "Name the one that can with -DPython_EXECUTABLE=.")
endif()
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
