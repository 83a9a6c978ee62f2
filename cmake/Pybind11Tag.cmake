# SPDX-License-Identifier: GPL-3.0-or-later
# pybind11 shares classes only between modules with the same tag. That names the compiler, though GCC
# and Clang have the same ABI, and conda's GNU Radio leaves the name out. So the blocks take that part
# from GNU Radio. The version of pybind11 and the standard library, which do matter, must still agree.

execute_process(COMMAND ${Python_EXECUTABLE} ${python_isolation} -c
    "from gnuradio.gr import gr_python; print(gr_python.__file__, end='')"
    OUTPUT_VARIABLE gnuradio_module ERROR_QUIET)
if(EXISTS "${gnuradio_module}")
    file(STRINGS ${gnuradio_module} tag REGEX "__pybind11_internals_v" LIMIT_COUNT 1)
    if(tag MATCHES "_v[0-9]+(_gcc|_clang)?(_lib[a-z]+)?(_cxxabi1[0-9]+)?__")
        target_compile_definitions(_blocks PRIVATE
            PYBIND11_COMPILER_TYPE="${CMAKE_MATCH_1}" PYBIND11_BUILD_ABI="${CMAKE_MATCH_3}")
    endif()
endif()
