# SPDX-License-Identifier: GPL-3.0-or-later
set(package_dir ${PROJECT_BINARY_DIR}/site/gnuradio/dbicm)

pybind11_add_module(_engine NO_EXTRAS bindings/engine.cc)
target_link_libraries(_engine PRIVATE dbicm-engine)
pybind11_add_module(_blocks NO_EXTRAS bindings/blocks.cc bindings/link.cc)
target_link_libraries(_blocks PRIVATE dbicm-blocks)
set_target_properties(_blocks PROPERTIES UNITY_BUILD ON) # as in lib/
include(${PROJECT_SOURCE_DIR}/cmake/Pybind11Tag.cmake)
set_target_properties(_engine _blocks PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package_dir})

# With build/site on PYTHONPATH, the package runs from the checkout, and edits need no build.
file(MAKE_DIRECTORY ${package_dir})
file(GLOB links ${package_dir}/*)
foreach(link IN LISTS links)
    if(NOT EXISTS ${link}) # its source has moved
        file(REMOVE ${link})
    endif()
endforeach()
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *)
list(REMOVE_ITEM entries CMakeLists.txt bindings __pycache__)
foreach(entry IN LISTS entries)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${package_dir}/${entry} SYMBOLIC)
endforeach()

# Only an import shows whether pybind11 matches GNU Radio's, so fail the build and not the user.
if(NOT DBICM_SANITIZE) # whose runtime would have to be preloaded
    add_custom_command(TARGET _blocks POST_BUILD VERBATIM
        COMMAND ${Python_EXECUTABLE} ${python_isolation} -B ${PROJECT_SOURCE_DIR}/cmake/check_bindings.py
            ${PROJECT_BINARY_DIR}/site)
endif()

install(TARGETS _engine _blocks DESTINATION ${DBICM_PYTHON_DIR}/gnuradio/dbicm)
install(DIRECTORY ./ DESTINATION ${DBICM_PYTHON_DIR}/gnuradio/dbicm
    REGEX "/(CMakeLists.txt|bindings|__pycache__)$" EXCLUDE)
