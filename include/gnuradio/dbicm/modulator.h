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
    static sptr make(const std::string& tables);
};

} // namespace gr::dbicm
