// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_blocks.h"
#include "source_clock.h"
#include "stream_block.h"

namespace gr::dbicm
{
namespace
{

// Fewer than a subframe has, so that a call gives no more than the output has room for.
constexpr size_t most_samples_at_once = 4096;
// So many symbols may wait while the decoder pauses.
constexpr size_t paused_symbols = 1 << 21;
// However slowly samples come, a report shows so often that they do.
constexpr std::chrono::seconds report_interval{1};

using clock = std::chrono::steady_clock;

int antennas_in(const std::string& tables)
{
    return table_archive(tables).number("antennas");
}

class synchronizer_impl : public synchronizer, public stream_block<sample, sample>
{
public:
    synchronizer_impl(const std::string& tables,
                      front_end::observer observe,
                      std::shared_ptr<link_decoder> decoder)
        : gr::block("dbicm_synchronizer",
                    io_signature::make(antennas_in(tables), antennas_in(tables), sizeof(sample)),
                    io_signature::makev(2, 2, {sizeof(sample), sizeof(float)})),
          d_tables(tables), d_decoder(std::move(decoder)), d_observe(std::move(observe))
    {
        restart();
        const link_format& format = d_front_end->format();
        size_t longest = 0;
        for (const subframe_layout& layout : format.layouts)
            longest = std::max(longest, layout.subframe_symbols());
        configure(static_cast<size_t>(longest * format.samples_per_symbol),
                  longest,
                  buffered_codewords(longest));
    }

    void allow_for_pauses() override
    {
        for (long& items : d_min_output_buffer)
            items = std::max<long>(items, paused_symbols);
    }

    void set_schemes(const std::string& tables,
                     front_end::observer observe,
                     link_receiver::scheme_list schemes) override
    {
        std::optional<change> next{{tables, std::move(observe), std::move(schemes)}};
        const std::lock_guard lock(d_mutex);
        std::swap(d_change, next);
    }

private:
    struct change {
        std::string tables;
        front_end::observer observe;
        link_receiver::scheme_list schemes;
    };

    void follow_change()
    {
        std::optional<change> next;
        {
            const std::lock_guard lock(d_mutex);
            std::swap(d_change, next);
        }
        if (!next)
            return;
        d_front_end->finish();
        d_tables = next->tables;
        d_observe = next->observe;
        d_list = d_decoder->add_list(std::move(next->schemes));
        search_anew();
    }

    size_t take(const sample* items, size_t count, uint64_t offset) override
    {
        follow_change();
        count = std::min(count, most_samples_at_once);
        d_first_offset = d_first_offset.value_or(offset);
        get_tags_in_range(d_tags, 0, offset, offset + count);
        d_clock.read(d_tags);
        static const complex_vector silence(most_samples_at_once); // for an input that ends early
        antenna_samples fresh{{items, count}};
        for (int port = 1; port < input_signature()->min_streams(); ++port) {
            const sample* own = side_input<sample>(offset, port);
            fresh.push_back({own ? own : silence.data(), count});
        }
        d_front_end->write(std::move(fresh));
        if (clock::now() > d_last_report + report_interval)
            d_front_end->report_now();
        return count;
    }

    void emit(demodulated_subframe&& subframe)
    {
        const clock::time_point before = std::exchange(d_last_subframe, clock::now());
        if (d_state.locked)
            d_subframe_seconds = std::chrono::duration<double>(d_last_subframe - before).count();
        const size_t count = subframe.symbols.size();
        const double offset = std::max(d_first_offset.value_or(0) + subframe.start, 0.0);
        const arrival origin{static_cast<uint64_t>(offset + 0.5),
                             d_clock.at(offset),
                             static_cast<float>(subframe.snr_db())};
        const subframe_note note{d_list,
                                 subframe.scheme,
                                 count,
                                 subframe.header,
                                 origin,
                                 subframe.compression,
                                 subframe.start,
                                 subframe.end,
                                 subframe.input_power,
                                 subframe.input_noise};
        add_item_tag(0, output_offset(), subframe_key(), pmt::make_blob(&note, sizeof(note)));
        const auto [symbols, noise_powers] = append_with_side(count);
        std::copy_n(subframe.symbols.begin(), count, symbols);
        std::copy_n(subframe.noise_powers.begin(), count, noise_powers);
    }

    void report(const link_state& state)
    {
        if (state.other_scheme && !d_state.other_scheme)
            d_logger->warn("the transmitter uses another scheme, or another version of the link");
        if (state.mirrored && !d_state.mirrored)
            d_logger->warn("the spectrum is mirrored, or I and Q are swapped: that is now undone");
        d_state = state;
        d_state.subframe_seconds = d_subframe_seconds;
        d_last_report = clock::now();
        d_decoder->report(d_state);
    }

    void drain() override { d_front_end->finish(); }

    void restart() override
    {
        d_clock = {};
        search_anew();
    }

    void search_anew()
    {
        d_first_offset.reset();
        d_last_report = clock::now();
        d_front_end.emplace(
            table_archive(d_tables),
            [this](demodulated_subframe&& subframe) { emit(std::move(subframe)); },
            [this](const link_state& state) { report(state); },
            d_observe);
    }

    std::mutex d_mutex;
    std::optional<change> d_change; //!< under the mutex
    std::string d_tables;
    uint64_t d_list = 0;
    const std::shared_ptr<link_decoder> d_decoder;
    front_end::observer d_observe;
    std::optional<front_end> d_front_end;
    link_state d_state;
    clock::time_point d_last_report, d_last_subframe;
    double d_subframe_seconds = 0;
    std::optional<uint64_t> d_first_offset; //!< of the front end's first sample, in the input
    std::vector<tag_t> d_tags;
    source_clock d_clock;
};

} // namespace

std::shared_ptr<synchronizer> synchronizer::make(const std::string& tables,
                                                 front_end::observer observe,
                                                 std::shared_ptr<link_decoder> decoder)
{
    return gnuradio::make_block_sptr<synchronizer_impl>(
        tables, std::move(observe), std::move(decoder));
}

} // namespace gr::dbicm
