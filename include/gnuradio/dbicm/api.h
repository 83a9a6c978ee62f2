// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_dbicm_EXPORTS
#define DBICM_API __GR_ATTR_EXPORT
#else
#define DBICM_API __GR_ATTR_IMPORT
#endif
