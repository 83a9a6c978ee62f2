// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/dbicm/api.h>

namespace gr::dbicm
{

//! LDPC encoder: payload bytes in, codewords out with one bit a byte.
class DBICM_API encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<encoder>;

    /*!
     * \param tables a scheme's tables, as `dbicm info --tables FILE` writes them
     * \param packed eight payload bits an input byte, or one
     */
    static sptr make(const std::string& tables, bool packed = true);
};

} // namespace gr::dbicm
