# SPDX-License-Identifier: GPL-3.0-or-later
find_package(hwy ${minimum_highway} CONFIG REQUIRED)
find_package(Threads REQUIRED)
find_package(ZLIB ${minimum_zlib} REQUIRED)

file(GLOB engine_sources CONFIGURE_DEPENDS kernels/*.cc engine/*.cc)
# The decoders are defined once, in Python.
if(NOT Python_EXECUTABLE)
    find_package(Python ${minimum_python} REQUIRED COMPONENTS Interpreter)
endif()
set(decoder_table_inputs
    ${PROJECT_SOURCE_DIR}/cmake/decoder_table.py ${PROJECT_SOURCE_DIR}/python/dbicm/scheme/decoders.py)
add_custom_command(OUTPUT decoder_table.inc DEPENDS ${decoder_table_inputs} VERBATIM
    COMMAND ${Python_EXECUTABLE} -B ${decoder_table_inputs} decoder_table.inc)
add_library(dbicm-engine STATIC ${engine_sources} decoder_table.inc)
target_include_directories(dbicm-engine PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_include_directories(dbicm-engine PUBLIC . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(dbicm-engine PUBLIC hwy::hwy Threads::Threads ZLIB::ZLIB)
# The kernels keep vectors in structs, which vectors of unknown length (SVE) do not allow.
target_compile_definitions(dbicm-engine PUBLIC
    "HWY_DISABLED_TARGETS=(HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")
# Highway would drop the portable target wherever the baseline has SIMD, and the tests need it.
target_compile_definitions(dbicm-engine PUBLIC HWY_COMPILE_ALL_ATTAINABLE)
if(DBICM_ENGINE_ONLY)
    return()
endif()

# Python links these objects itself, so that its package works wherever it is put.
file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
file(GLOB_RECURSE link_sources CONFIGURE_DEPENDS link/*.cc)
# The blocks compile as one file, since GNU Radio's headers take longer than any of them.
set_source_files_properties(${block_sources} PROPERTIES UNITY_GROUP blocks)
# These let plain loops over samples vectorise. NaN and infinity keep their meaning.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-fcx-limited-range has_limited_range)
set(loose_math -fassociative-math -fno-signed-zeros -fno-trapping-math -fno-math-errno
    $<$<BOOL:${has_limited_range}>:-fcx-limited-range>)
file(GLOB_RECURSE sync_sources CONFIGURE_DEPENDS link/sync/*.cc)
set_source_files_properties(${sync_sources} link/limiter.cc link/warped_constellation.cc
    PROPERTIES COMPILE_OPTIONS "${loose_math}")
find_library(fftw_library fftw3f REQUIRED) # which GNU Radio needs too
find_path(fftw_headers fftw3.h REQUIRED)
set(link_libraries gnuradio::gnuradio-fft ${fftw_library} ${CMAKE_DL_LIBS})
add_library(dbicm-blocks OBJECT ${block_sources} ${link_sources})
set_target_properties(dbicm-blocks PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
target_include_directories(dbicm-blocks SYSTEM PUBLIC ${fftw_headers})
target_compile_definitions(dbicm-blocks PRIVATE gnuradio_dbicm_EXPORTS)
target_link_libraries(dbicm-blocks PUBLIC dbicm-engine gnuradio::gnuradio-runtime ${link_libraries})
if(SKBUILD)
    return()
endif()

add_library(gnuradio-dbicm SHARED $<TARGET_OBJECTS:dbicm-blocks>)
target_link_libraries(gnuradio-dbicm PUBLIC gnuradio::gnuradio-runtime PRIVATE dbicm-engine ${link_libraries})
target_include_directories(gnuradio-dbicm INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(gnuradio-dbicm PUBLIC cxx_std_17)
set_target_properties(gnuradio-dbicm PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
