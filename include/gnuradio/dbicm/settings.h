// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>

namespace gr::dbicm
{

//! How the receiver decodes. docs/reference.md explains each field.
struct receiver_settings {
    std::string decoder = "windowed"; //!< bicm, conventional, windowed or id
    int window = 0;                   //!< slots; 0 takes 4 * max(delays) + 1
    int iterations = 5;               //!< passes over the window for each slot, at most
    int ldpc_iterations = 0;          //!< a visit's limit; 0 is 50, and puts off a stalled visit
    int budget = 0;                   //!< mean LDPC iterations a slot; 0 sets no limit
    int threads = 1;
};

} // namespace gr::dbicm
