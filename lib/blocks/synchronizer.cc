// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_blocks.h"
#include "stream_block.h"
#include "tags.h"

namespace gr::dbicm
{
namespace
{

// Fewer than a block has, so that a call gives no more than the output has room for.
constexpr size_t most_samples_at_once = 4096;

class synchronizer_impl : public synchronizer, public stream_block<sample, sample>
{
public:
    explicit synchronizer_impl(const std::string& tables)
        : gr::block("dbicm_synchronizer",
                    io_signature::make(1, 1, sizeof(sample)),
                    io_signature::makev(2, 2, {sizeof(sample), sizeof(float)})),
          d_tables(tables)
    {
        restart();
        const link_format& format = d_tracker->format();
        const block_layout& layout = format.layouts.front();
        configure(static_cast<size_t>(layout.block_symbols() * format.samples_per_symbol),
                  layout.data_symbols(),
                  buffered_codewords(layout.block_symbols()));
        message_port_register_out(d_port);
    }

    link_state state() override
    {
        const std::lock_guard lock(d_mutex);
        return d_state;
    }

private:
    size_t take(const sample* items, size_t count, uint64_t) override
    {
        count = std::min(count, most_samples_at_once);
        d_tracker->write(items, count);
        return count;
    }

    void emit(const block_tracker::slots& slots)
    {
        if (slots.count == 0)
            return;
        if (slots.place)
            add_item_tag(0, output_offset(), slot_key(), pmt::from_long(*slots.place));
        const auto [symbols, noise_powers] = append_with_side(slots.count);
        std::copy_n(slots.symbols, slots.count, symbols);
        std::copy_n(slots.noise_powers, slots.count, noise_powers);
        if (slots.last)
            add_item_tag(0, output_offset() - 1, end_key(), pmt::PMT_T);
    }

    void report(const link_state& state)
    {
        const std::lock_guard lock(d_mutex);
        if (state.other_scheme && !d_state.other_scheme)
            d_logger->warn("the transmitter uses another scheme, or another version of the link");
        if (state.mirrored && !d_state.mirrored)
            d_logger->info("the spectrum is mirrored, or I and Q are swapped: that is now undone");
        d_state = state;
        pmt::pmt_t status = pmt::make_dict();
        status = pmt::dict_add(
            status, pmt::intern("frequency_offset"), pmt::from_double(state.frequency_offset));
        status = pmt::dict_add(status, pmt::intern("snr_db"), pmt::from_double(state.snr_db));
        status =
            pmt::dict_add(status, pmt::intern("other_scheme"), pmt::from_bool(state.other_scheme));
        status = pmt::dict_add(status, pmt::intern("mirrored"), pmt::from_bool(state.mirrored));
        message_port_pub(
            d_port, pmt::dict_add(status, pmt::intern("locked"), pmt::from_bool(state.locked)));
    }

    void drain() override { d_tracker->finish(); }

    void restart() override
    {
        d_tracker.emplace(
            table_archive(d_tables),
            [this](const block_tracker::slots& slots) { emit(slots); },
            [this](const link_state& state) { report(state); });
    }

    const pmt::pmt_t d_port = pmt::intern("status");
    const std::string d_tables;
    std::optional<block_tracker> d_tracker;
    std::mutex d_mutex;
    link_state d_state;
};

} // namespace

std::shared_ptr<synchronizer> synchronizer::make(const std::string& tables)
{
    return gnuradio::make_block_sptr<synchronizer_impl>(tables);
}

} // namespace gr::dbicm
