// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "antenna_array.h"
#include "carrier_tracker.h"
#include "clock_tracker.h"
#include "compression.h"
#include "diagnostics.h"
#include "transmitter_faults.h"

namespace gr::dbicm
{

//! What harms a subframe, other than plain noise.
enum class impairment { none, interference, bursts, drift, clicks };

inline const char* name_of(impairment cause)
{
    constexpr const char* names[] = {"none", "interference", "bursts", "drift", "clicks"};
    return names[static_cast<int>(cause)];
}

struct demodulated_subframe : tracked_subframe {
    subframe_header header;
    size_t scheme = 0;
    double start = 0, end = 0; //!< in samples
    double frequency_offset = 0;
    bool mirrored = false;
    bool pilot_noise_is_normal = false;    //!< they are detected, and no noisier than the last ones
    bool may_hide_stronger_signal = false; //!< its power jumped, as when another burst begins
    impairment cause = impairment::none;
    //! In the radio's units, from the preambles: the signal's power, and the noise in its band.
    //! With several antennas, their ratio is the sum of `antenna_snrs`.
    double input_power = 0, input_noise = 0;
    std::vector<double> antenna_snrs{};
    gain_curve compression{};
    float data_power = 1; //!< what the compression leaves of it
    std::optional<stage_estimates> estimates{};

    //! That of a steady channel with the same capacity.
    double effective_snr() const;
};

/*!
 * Takes one transmission from samples to data symbols at unit gain, a subframe at a time.
 *
 * It owns what does not depend on the antenna: the symbol clock, the carrier, the header, the gain
 * and phase after the equaliser, and the transmitter's faults. demodulate() reads in the order of
 * the stages. It waits for the next subframe's preamble, so that all estimates are interpolated
 * between two measurements.
 */
class subframe_demodulator
{
public:
    //! It reads this many symbols before a subframe: the filters' reach, and the canceller's.
    static constexpr size_t symbols_before = 128 + interference_canceller::widest_margin;

    subframe_demodulator(const front_end_tables& tables,
                         const antenna_samples& raw,
                         const found_preamble& preamble);

    //! In samples: the next subframe's start, and the last sample that it needs.
    double start() const { return time_of(0); }
    double horizon() const;

    //! Whether the next subframe's preamble was detected. If not, its header is only predicted.
    bool preamble_detected() const { return d_preamble_detected; }

    //! Then it moves on to the subframe after.
    demodulated_subframe demodulate(antenna_samples raw, bool with_estimates);

    //! So many samples at the start of the input are gone.
    void forget(double samples) { d_clock.forget(samples / d_tables->format.samples_per_symbol); }
    //! The samples have been mixed down by this.
    void retune(double frequency) { d_carrier.shift(is_mirrored() ? frequency : -frequency); }

private:
    struct next_preamble {
        subframe_header header;
        preamble_fit fit;
    };

    const subframe_layout& layout() const { return d_tables->format.layouts[d_scheme]; }
    bool is_mirrored() const { return d_antennas.best().input().mirrored; }
    double time_of(double symbol) const
    {
        return d_clock.at(symbol) * d_tables->format.samples_per_symbol;
    }
    size_t used_symbols() const;
    size_t symbols_read() const;
    subframe_plan plan() const;
    void acquire(const antenna_samples& raw);
    std::optional<next_preamble> measure_next_preamble(subframe_header expected);
    void measure_input(demodulated_subframe& subframe) const;
    void judge(demodulated_subframe& subframe, double promised_noise, bool has_next_preamble);
    void undo_transmitter(demodulated_subframe& subframe);
    stage_estimates estimates(const tracked_subframe& subframe,
                              const std::optional<next_preamble>& next) const;
    std::vector<sample> known_preamble(const subframe_header& header) const;
    std::vector<known_symbol> known_symbols(const std::optional<next_preamble>& next) const;

    const front_end_tables* d_tables;
    subframe_header d_header;
    size_t d_scheme;
    bool d_preamble_detected;
    size_t d_subframes = 0; //!< that it has demodulated

    antenna_array d_antennas;
    clock_tracker d_clock;
    carrier_tracker d_carrier;
    gain_tracker d_gains;
    transmitter_faults d_faults;
    compression_estimator d_compression;
};

} // namespace gr::dbicm
