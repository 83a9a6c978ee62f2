# SPDX-License-Identifier: GPL-3.0-or-later
set(package_dir ${PROJECT_BINARY_DIR}/site/gnuradio/dbicm)

pybind11_add_module(_engine NO_EXTRAS bindings/engine.cc)
target_link_libraries(_engine PRIVATE dbicm-engine)
pybind11_add_module(_blocks NO_EXTRAS bindings/blocks.cc)
target_link_libraries(_blocks PRIVATE dbicm-blocks)
set_target_properties(_engine _blocks PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package_dir})

# With build/site on PYTHONPATH, the package runs from the checkout, and edits need no build.
file(MAKE_DIRECTORY ${package_dir})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *)
list(REMOVE_ITEM entries CMakeLists.txt bindings __pycache__)
foreach(entry IN LISTS entries)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${package_dir}/${entry} SYMBOLIC)
endforeach()
