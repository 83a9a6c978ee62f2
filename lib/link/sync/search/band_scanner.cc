// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_scanner.h"

#include "image_check.h"

namespace gr::dbicm
{
namespace
{

// In symbol rates. The sync word's search reaches a little over half of this to either side.
constexpr double channel_spacing = 0.5;
// The search skips so many symbols of a frame, which the filters need before it.
constexpr size_t first_searched = channel_estimator::before + search_signal::margin;

} // namespace

band_scanner::band_scanner(const table_archive& tables)
    : d_channel(tables), d_frame(tables.number("frame_samples")),
      d_channel_bins(tables.number("channel_bins")), d_range(tables.array<double>("range").at(0))
{
}

size_t band_scanner::searched_symbols() const
{
    return static_cast<size_t>(d_channel_bins / d_channel.format.samples_per_symbol) -
           first_searched - examined_symbols;
}

size_t band_scanner::hop() const
{
    return static_cast<size_t>(searched_symbols() * d_channel.format.samples_per_symbol *
                               (d_frame / d_channel_bins));
}

band_scanner::findings band_scanner::scan(const antenna_samples& frames) const
{
    const double period = d_channel.format.samples_per_symbol;
    const double symbol_rate = d_channel_bins / period; // in bins
    std::vector<complex_vector> spectra, channels(frames.size());
    for (const raw_samples frame : frames)
        spectra.push_back(fft(complex_vector(frame.values, frame.values + d_frame)));
    const auto outermost = static_cast<int>(std::lround(d_range / channel_spacing));
    const auto half = static_cast<ptrdiff_t>(d_channel_bins / 2);

    findings found;
    complex_vector bins(d_channel_bins);
    for (int channel = -outermost; channel <= outermost; ++channel) {
        const ptrdiff_t centre = std::lround(channel * channel_spacing * symbol_rate);
        for (size_t a = 0; a < frames.size(); ++a) {
            for (ptrdiff_t bin = -half; bin < half; ++bin)
                bins[bin & (d_channel_bins - 1)] =
                    spectra[a][(centre + bin) & (d_frame - 1)] / static_cast<float>(d_frame);
            channels[a] = inverse_fft(bins);
        }
        const antenna_samples raw = samples_of(channels);
        for (const detection& candidate :
             search_for_sync(d_channel, raw, first_searched * period, searched_symbols())
                 .detections) {
            std::optional<found_preamble> preamble = examine(d_channel, raw, candidate);
            // Among so many channels, noise would often pass for a header without its CRC.
            if (!preamble || !preamble->reading.verified)
                continue;
            preamble->time *= d_frame / d_channel_bins;
            preamble->frequency += (preamble->mirrored ? -centre : centre) / symbol_rate;
            if (is_image(d_channel.format,
                         frames[preamble->antenna].until(d_frame),
                         d_frame / symbol_rate,
                         preamble->time,
                         preamble->power))
                continue;
            if (!preamble->reading.header.scheme(d_channel.format))
                found.other_scheme |= preamble->is_foreign();
            else if (std::abs(preamble->frequency) <= d_range &&
                     (!found.preamble || preamble->snr > found.preamble->snr))
                found.preamble = preamble;
        }
    }
    return found;
}

} // namespace gr::dbicm
