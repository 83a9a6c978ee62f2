// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sub_block.h"

#include <functional>

namespace gr::dbicm
{

//! The interleaver, the delay, the scrambler and the mapper.
class slot_modulator
{
public:
    //! Gives room for so many more symbols.
    using sink = std::function<sample*(size_t)>;

    explicit slot_modulator(const table_archive& tables);

    const signal_format& format() const { return d_format; }

    //! Appends the codeword's first slot, and the tail if the frame ends with it.
    void push(const uint8_t* codeword, const sink& output);

    //! Appends the tail of a frame that is cut short, and starts a new stream.
    void finish(const sink& output);

    void reset();

private:
    void send_slot(const uint8_t* codeword, const sink& output);
    uint8_t* interleaved(int64_t slot);

    signal_format d_format;
    std::vector<sub_block> d_sub_blocks; //!< one for each label bit
    std::vector<uint8_t> d_history;      //!< the last max_delay + 1 interleaved codewords
    int64_t d_slot = 0;                  //!< within the frame
};

} // namespace gr::dbicm
