# SPDX-License-Identifier: GPL-3.0-or-later
configure_file(dbicm.in ${PROJECT_BINARY_DIR}/bin/dbicm @ONLY USE_SOURCE_PERMISSIONS)
if(NOT SKBUILD) # pip writes its own
    install(PROGRAMS ${PROJECT_BINARY_DIR}/bin/dbicm TYPE BIN)
endif()
