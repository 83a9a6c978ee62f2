// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/llr.h"
#include "receiver_tables.h"

namespace gr::dbicm
{

//! The interleaver for one label bit: moves LLRs between a slot's order and their addresses.
class sub_block
{
public:
    sub_block(const receiver_tables& tables, int label_bit);

    //! Both leave out the padding bits at the end of the slot.
    void read(const llr_t* by_address, llr_t* by_symbol) const;
    void write(const llr_t* by_symbol, llr_t* by_address) const;

private:
    size_t d_count;
    const uint32_t* d_addresses;
    std::vector<run> d_runs; //!< symbol to address, if they are long enough to be worth copying
};

} // namespace gr::dbicm
