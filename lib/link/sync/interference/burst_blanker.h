// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/sync/maths/dsp.h"

namespace gr::dbicm
{

//! Symbols from `first` up to `end`.
struct symbol_span {
    ptrdiff_t first, end;
};

/*!
 * Finds bursts of noise that are well above the signal, so that they can be blanked before any
 * filter smears them. It runs Page's cumulative sum test on each symbol's power, against the local
 * level.
 *
 * Input: the oversampled signal. Output: spans of symbols.
 */
class burst_blanker
{
public:
    //! Also gives runs of silence, since those say as little about the signal.
    std::vector<symbol_span> find(const complex_vector& oversampled);

    //! The long, loud runs that `find` met at either end of the signal. Each may be part of a
    //! burst, or a step in gain.
    const std::vector<symbol_span>& steps() const { return d_steps; }

private:
    //! Recent counts. Their ratio is the prior, so the threshold falls where bursts are common.
    double d_bursts = 0, d_symbols = 0;
    std::vector<symbol_span> d_steps;
};

bool overlaps(const symbol_span& span, const std::vector<symbol_span>& others);
void blank(complex_vector& oversampled, const std::vector<symbol_span>& spans);

} // namespace gr::dbicm
