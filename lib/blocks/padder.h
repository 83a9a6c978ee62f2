// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

namespace gr::dbicm
{

//! Passes samples on, and adds zeros when they end: those push the last ones out of a radio's
//! queue.
class padder : virtual public gr::block
{
public:
    static std::shared_ptr<padder> make(size_t zeros);
};

} // namespace gr::dbicm
