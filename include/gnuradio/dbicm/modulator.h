// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/dbicm/api.h>

namespace gr::dbicm
{

//! Interleaver, delay and mapper: codewords in with one bit a byte, symbols out.
class DBICM_API modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<modulator>;

    //! \param tables a scheme's tables, as `dbicm info --tables FILE` writes them
    //! \param length_tag if not empty, each slot is a packet of a tagged stream with this key
    static sptr make(const std::string& tables, const std::string& length_tag = "");
};

} // namespace gr::dbicm
