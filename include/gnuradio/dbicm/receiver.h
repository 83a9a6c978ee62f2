// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/dbicm/api.h>
#include <gnuradio/dbicm/settings.h>

#include <optional>

namespace gr::dbicm
{

//! Demapper and decoder: symbols in, payload bytes out, and a `status` message for each codeword.
class DBICM_API receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<receiver>;

    /*!
     * \param tables      a scheme's tables, as `dbicm info --tables FILE` writes them
     * \param noise_power N0, or nothing to estimate it
     * \param packed      eight payload bits an output byte, or one
     */
    static sptr make(const std::string& tables,
                     std::optional<float> noise_power = std::nullopt,
                     const receiver_settings& settings = {},
                     bool packed = true);

    virtual void set_noise_power(std::optional<float> noise_power) = 0;
};

} // namespace gr::dbicm
