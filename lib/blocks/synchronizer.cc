// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/sync/front_end.h"
#include "link_blocks.h"
#include "source_clock.h"
#include "stream_block.h"

#include <boost/thread/thread.hpp>

namespace gr::dbicm
{
namespace
{

// Fewer than a block has, so that a call gives no more than the output has room for.
constexpr size_t most_samples_at_once = 4096;
// So many symbols of the test pattern may wait to be counted.
constexpr size_t most_kept_symbols = 1 << 21;
// So many may wait while the decoder loads a scheme, so that a radio does not overflow meanwhile.
constexpr size_t paused_symbols = 1 << 21;
// However slowly samples come, a report shows so often that they do.
constexpr std::chrono::seconds report_interval{1};

using clock = std::chrono::steady_clock;

class synchronizer_impl : public synchronizer, public stream_block<sample, sample>
{
public:
    synchronizer_impl(const std::string& tables, std::shared_ptr<link_decoder> decoder)
        : gr::block("dbicm_synchronizer",
                    io_signature::make(1, 1, sizeof(sample)),
                    io_signature::makev(2, 2, {sizeof(sample), sizeof(float)})),
          d_tables(tables), d_decoder(std::move(decoder))
    {
        restart();
        const link_format& format = d_front_end->format();
        size_t longest = 0;
        for (const block_layout& layout : format.layouts)
            longest = std::max(longest, layout.block_symbols());
        configure(static_cast<size_t>(longest * format.samples_per_symbol),
                  longest,
                  buffered_codewords(longest));
        if (d_decoder->may_pause())
            for (long& items : d_min_output_buffer)
                items = std::max<long>(items, paused_symbols);
    }

    void keep_pattern() override { d_keeps_pattern = true; }

    std::optional<demodulated_block> poll_pattern() override
    {
        const std::lock_guard lock(d_mutex);
        if (d_kept.empty())
            return std::nullopt;
        demodulated_block block = std::move(d_kept.front());
        d_kept.pop_front();
        d_kept_symbols -= block.symbols.size();
        return block;
    }

private:
    size_t take(const sample* items, size_t count, uint64_t offset) override
    {
        while (d_kept_symbols > most_kept_symbols) // stopping the flowgraph interrupts this sleep
            boost::this_thread::sleep(boost::posix_time::milliseconds(2));
        count = std::min(count, most_samples_at_once);
        d_first_offset = d_first_offset.value_or(offset);
        get_tags_in_range(d_tags, 0, offset, offset + count);
        d_clock.read(d_tags);
        d_front_end->write(items, count);
        if (clock::now() > d_last_report + report_interval)
            d_front_end->report_now();
        return count;
    }

    void emit(demodulated_block&& block)
    {
        const clock::time_point before = std::exchange(d_last_block, clock::now());
        if (d_state.locked)
            d_block_seconds = std::chrono::duration<double>(d_last_block - before).count();
        const block_header& header = block.header;
        const size_t count = block.symbols.size();
        const double offset = std::max(d_first_offset.value_or(0) + block.start, 0.0);
        const arrival origin{static_cast<uint64_t>(offset + 0.5),
                             d_clock.at(offset),
                             static_cast<float>(block.snr_db())};
        const block_note note{block.scheme, count, header, origin, block.compression};
        add_item_tag(0, output_offset(), block_note::key(), note.to_pmt());
        const auto [symbols, noise_powers] = append_with_side(count);
        std::copy_n(block.symbols.begin(), count, symbols);
        std::copy_n(block.noise_powers.begin(), count, noise_powers);
        if (header.is_pattern() && d_keeps_pattern) {
            const std::lock_guard lock(d_mutex);
            d_kept_symbols += count;
            d_kept.push_back(std::move(block));
        }
    }

    void report(const link_state& state)
    {
        if (state.other_scheme && !d_state.other_scheme)
            d_logger->warn("the transmitter uses another scheme, or another version of the link");
        if (state.mirrored && !d_state.mirrored)
            d_logger->warn("the spectrum is mirrored, or I and Q are swapped: that is now undone");
        d_state = state;
        d_state.block_seconds = d_block_seconds;
        d_last_report = clock::now();
        d_decoder->report(d_state);
    }

    void drain() override { d_front_end->finish(); }

    void restart() override
    {
        d_first_offset.reset();
        d_clock = {};
        d_last_report = clock::now();
        d_front_end.emplace(
            table_archive(d_tables),
            [this](demodulated_block&& block) { emit(std::move(block)); },
            [this](const link_state& state) { report(state); });
    }

    const std::string d_tables;
    const std::shared_ptr<link_decoder> d_decoder;
    std::optional<front_end> d_front_end;
    link_state d_state;
    clock::time_point d_last_report, d_last_block;
    double d_block_seconds = 0;
    std::optional<uint64_t> d_first_offset; //!< of the front end's first sample, in the input
    std::vector<tag_t> d_tags;
    source_clock d_clock;

    std::atomic<bool> d_keeps_pattern = false;
    std::atomic<size_t> d_kept_symbols = 0;
    std::mutex d_mutex;
    std::deque<demodulated_block> d_kept;
};

} // namespace

std::shared_ptr<synchronizer> synchronizer::make(const std::string& tables,
                                                 std::shared_ptr<link_decoder> decoder)
{
    return gnuradio::make_block_sptr<synchronizer_impl>(tables, std::move(decoder));
}

} // namespace gr::dbicm
