// SPDX-License-Identifier: GPL-3.0-or-later
#include "padder.h"
#include "stream_block.h"

namespace gr::dbicm
{
namespace
{

class padder_impl : public padder, public stream_block<gr_complex, gr_complex>
{
public:
    explicit padder_impl(size_t zeros)
        : gr::block("dbicm_padder",
                    io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(1, 1, sizeof(gr_complex))),
          d_zeros(zeros)
    {
        configure(stretch, stretch);
    }

private:
    static constexpr size_t stretch = 2048;

    size_t take(const gr_complex* items, size_t count, uint64_t) override
    {
        count = std::min(count, stretch);
        std::copy_n(items, count, append(count));
        return count;
    }

    void drain() override { std::fill_n(append(d_zeros), d_zeros, gr_complex{}); }
    void restart() override {}

    const size_t d_zeros;
};

} // namespace

std::shared_ptr<padder> padder::make(size_t zeros)
{
    return gnuradio::make_block_sptr<padder_impl>(zeros);
}

} // namespace gr::dbicm
