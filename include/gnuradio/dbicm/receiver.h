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
     * \param noise_input adds a second input, of floats: N0 for each symbol, in place of
     *                    `noise_power`. Infinity or NaN erases its symbol. So does a negative
     *                    value, or an input that ends before the symbols, each with one warning.
     * \param slot_tag    if not empty, the key of the tag that starts a slot and gives its number
     */
    static sptr make(const std::string& tables,
                     std::optional<float> noise_power = std::nullopt,
                     const receiver_settings& settings = {},
                     bool packed = true,
                     bool noise_input = false,
                     const std::string& slot_tag = "");

    //! Throws std::invalid_argument for a number if the block has a noise input.
    virtual void set_noise_power(std::optional<float> noise_power) = 0;
};

} // namespace gr::dbicm
