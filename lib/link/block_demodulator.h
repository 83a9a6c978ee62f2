// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equaliser.h"
#include "symbol_clock.h"
#include "sync_detector.h"

namespace gr::dbicm
{

//! From the samples of one block to its data symbols, at unit gain.
class block_demodulator
{
public:
    block_demodulator(const table_archive& tables,
                      const link_format& format,
                      const matched_filter& filter);

    //! It reads this many samples before a block's first symbol, and from there on.
    size_t samples_before() const;
    size_t samples_after() const;

    /*!
     * Returns the time of the next block.
     * \param expected this block's time, if it follows the last one
     */
    double demodulate(const sample* samples,
                      const sync_detector::measurement& sync,
                      std::optional<double> expected);

    const std::vector<sample>& data() const { return d_data; }
    double frequency() const { return d_frequency; }
    double noise_power() const { return d_equaliser.noise_power(); }

private:
    void remove_dc_and_frequency(const sample* samples);
    void track_carrier(sample* symbols);
    void train_equaliser(const sample* symbols, bool steady);

    const link_format& d_format;
    const matched_filter& d_filter;
    symbol_clock d_clock;
    equaliser d_equaliser; //!< of the last block
    equaliser d_learnt;
    bool d_last_fitted = false;
    double d_frequency = 0; //!< cycles a symbol
    int d_steady_blocks = 0;
    std::vector<known_symbol> d_known;
    std::vector<sample> d_baseband, d_symbols, d_data;
};

} // namespace gr::dbicm
