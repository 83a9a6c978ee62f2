// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "window.h"

namespace gr::dbicm
{

/*!
 * The window as a custom schedule sees it. python/dbicm/engines/window.py explains each call.
 *
 * A codeword is given by its position, where 0 is the oldest. LLRs are in nats, and in the order
 * of the codeword.
 */
class open_window
{
public:
    explicit open_window(window& own) : d_window(own) {}

    size_t size() const { return d_window.newest() + 1 - d_window.d_oldest; }
    size_t codeword_bits() const { return d_window.d_tables.format.n; }

    bool passed(size_t position) { return !at(position).open; }
    bool demap(size_t position, bool own_priors);
    //! \param limit on the iterations, or 0 for the schedule's own
    bool decode(size_t position, int limit);

    void read_llrs(size_t position, float* llrs);
    void write_llrs(size_t position, const float* llrs);
    void read_extrinsic(size_t position, float* llrs);
    //! \param bits the decisions that go with them, which may satisfy the checks
    void write_extrinsic(size_t position, const float* llrs, const uint8_t* bits, bool passes);

    //! The window's side: runs the schedule once.
    void run();
    void restart() { d_conduct = conduct::unknown; }

private:
    /*!
     * Putting off a stalled visit is harmless only if the codeword is soon visited again. So that
     * begins once the schedule has been seen to return to an open codeword, and ends for good if
     * it ever skips one or assigns LLRs.
     */
    enum class conduct { unknown, returns, irregular };

    int64_t number(size_t position) const { return d_window.d_oldest + position; }
    window::entry& at(size_t position) { return d_window.at(number(position)); }
    bool may_put_off(size_t position) const;
    void finish_visit(size_t position);
    void ensure_demapped(size_t position);

    window& d_window;
    conduct d_conduct = conduct::unknown;
    std::vector<bool> d_attended; //!< in this run, by position: decoded, or found to have no news
};

} // namespace gr::dbicm
