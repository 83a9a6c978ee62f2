# SPDX-License-Identifier: GPL-3.0-or-later
# The compiler's version, and the options that every target shares.

if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS minimum_gcc OR
        CMAKE_CXX_COMPILER_ID MATCHES Clang AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS minimum_clang)
    message(FATAL_ERROR "${CMAKE_CXX_COMPILER} has version ${CMAKE_CXX_COMPILER_VERSION}. "
        "Name GCC ${minimum_gcc}, Clang ${minimum_clang} or a later one in CXX.")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON) # the loader may not search GNU Radio's prefix
add_compile_options(-Wall -Wextra $<$<BOOL:${DBICM_WERROR}>:-Werror>)
# GCC would note at many calls that some version of long ago passed their arguments otherwise.
add_compile_options(-Wno-psabi)

include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__i386__ cstddef is_i386)
if(is_i386) # x87 keeps extra bits in its registers, so results would depend on the optimiser
    add_compile_options(-msse2 -mfpmath=sse)
endif()
check_cxx_symbol_exists(__arm__ cstddef is_arm32)
if(is_arm32)
    link_libraries(atomic) # ARMv6, which 32-bit Raspberry Pi OS is built for, needs it for 64 bits
endif()

if(DBICM_SANITIZE)
    add_compile_options(-O1 -g1 -fsanitize=${DBICM_SANITIZE} -fno-sanitize-recover=all)
    add_compile_definitions(_GLIBCXX_ASSERTIONS) # which check every index into a vector
    add_link_options(-fsanitize=${DBICM_SANITIZE})
endif()
