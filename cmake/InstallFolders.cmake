# SPDX-License-Identifier: GPL-3.0-or-later
# Where the Python package and the data go.

if(SKBUILD)
    set(DBICM_PYTHON_DIR .)
    set(DBICM_DATA_DIR ${SKBUILD_DATA_DIR}/share)
    return()
endif()
set(DBICM_DATA_DIR ${CMAKE_INSTALL_DATADIR})

# Debian's folder differs between /usr and /usr/local, and `cmake --install --prefix` and CPack
# choose the prefix late. So the install script asks Python, and holds the variable.
set(DBICM_PYTHON_DIR "\${dbicm_python_dir}")
install(CODE "execute_process(
    COMMAND \"${Python_EXECUTABLE}\" -I \"${CMAKE_CURRENT_LIST_DIR}/python_folder.py\"
        \"\${CMAKE_INSTALL_PREFIX}\"
    OUTPUT_VARIABLE dbicm_python_dir COMMAND_ERROR_IS_FATAL ANY)")
