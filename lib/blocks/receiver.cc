// SPDX-License-Identifier: GPL-3.0-or-later
#include "counts.h"
#include "custom_receiver.h"
#include "engine/stream_decoder.h"
#include "kernels/shuffle.h"
#include "slot_follower.h"
#include "stream_block.h"
#include "tags.h"

#include <cmath>

namespace gr::dbicm
{
namespace
{

//! What a slot with every symbol erased reports, so that `snr_db` stays finite.
constexpr float lowest_snr = 1e-10f;
//! Fewer could be the end of a packet that began before the receiver did.
constexpr size_t notable_untagged_slots = 4;

class receiver_impl final : public receiver, public stream_block<sample, uint8_t>
{
public:
    receiver_impl(const std::string& tables,
                  std::optional<float> noise_power,
                  const receiver_settings& settings,
                  bool packed,
                  bool noise_input,
                  const std::string& slot_tag,
                  const indexed_schedule& custom)
        : gr::block("dbicm_receiver",
                    noise_input ? io_signature::makev(2, 2, {sizeof(sample), sizeof(float)})
                                : io_signature::make(1, 1, sizeof(sample)),
                    io_signature::make(1, 1, 1)),
          d_decoder(
              table_archive(tables),
              settings,
              [this](const codeword_report& report, const uint8_t* bits) { emit(report, bits); },
              custom ? [this, custom](open_window& window) { custom(window, d_index); }
                     : custom_schedule()),
          d_packed(packed), d_noise_input(noise_input), d_number_key(pmt::intern(slot_tag))
    {
        if (settings.decoder == "genie")
            throw std::invalid_argument("the decoder 'genie' exists only in simulations");
        set_noise_power(noise_power);
        if (!slot_tag.empty())
            d_follower.emplace(
                d_decoder,
                noise_input,
                slot_follower::listener{[this](auto&& tags) { keep(std::move(tags)); },
                                        [this](int64_t place) { restart_at(place); }});
        const signal_format& format = d_decoder.format();
        configure(format.slot_symbols,
                  packed ? (format.k + 7) / 8 : format.k,
                  buffered_codewords(format.slot_symbols));

        message_port_register_out(d_status_port);
        const pmt::pmt_t noise_port = pmt::intern("noise_power");
        message_port_register_in(noise_port);
        set_msg_handler(noise_port,
                        [this](const pmt::pmt_t& message) { handle_noise_power(message); });
    }

    void set_noise_power(std::optional<float> noise_power) override
    {
        if (noise_power && d_noise_input)
            throw std::invalid_argument("noise_power is " + std::to_string(*noise_power) +
                                        ", and must be left out: the noise input gives N0");
        d_decoder.set_noise_power(noise_power);
    }

private:
    void handle_noise_power(const pmt::pmt_t& message)
    {
        try {
            const pmt::pmt_t value = pmt::is_pair(message) ? pmt::cdr(message) : message;
            set_noise_power(pmt::is_null(message) ? std::nullopt
                                                  : std::optional(pmt::to_float(value)));
        } catch (const std::exception&) {
            d_logger->error("ignored the noise_power message {}: {}",
                            pmt::write_string(message),
                            d_noise_input
                                ? "the noise input gives N0"
                                : "it must be a finite number of at least 0, or nil to estimate");
        }
    }

    //! A custom schedule may throw.
    template <typename Work>
    void guarded(const Work& work)
    {
        try {
            work();
        } catch (const std::exception& error) {
            d_logger->error("stopped after {} codewords: {}", d_index, error.what());
            abandon();
        }
    }

    size_t take(const sample* items, size_t count, uint64_t offset) override
    {
        guarded([&] {
            count = d_follower ? take_numbered(items, count, offset)
                               : take_to_boundary(items, count, offset);
        });
        return count;
    }

    size_t take_numbered(const sample* items, size_t count, uint64_t offset)
    {
        std::vector<tag_t> tags;
        count = std::min(count, d_decoder.format().slot_symbols);
        collect_tags(offset, count, tags);
        for (const tag_t& tag : tags)
            if (pmt::eq(tag.key, d_number_key) && tag.offset > offset)
                count = std::min<size_t>(count, tag.offset - offset);
        tags.clear();
        collect_tags(offset, count, tags);

        if (const auto start = extract(tags, d_number_key)) {
            d_untagged = 0;
            d_follower->begin(slot_number_in(start->value));
        }
        warn_if_untagged(count);
        d_follower->write(items, noise_powers_at(offset, count), count, std::move(tags));
        return count;
    }

    slot_follower::number slot_number_in(const pmt::pmt_t& value)
    {
        const auto number = count_from(value);
        if (!number && !std::exchange(d_warned_of_number, true))
            d_logger->error("the tag {} is {}, and must be a whole number of at least 0: such a "
                            "slot is taken to be the next one",
                            pmt::symbol_to_string(d_number_key),
                            pmt::write_string(value));
        return number;
    }

    void warn_if_untagged(size_t count)
    {
        d_untagged += count;
        if (d_untagged > notable_untagged_slots * d_decoder.format().slot_symbols &&
            !std::exchange(d_warned_of_no_tag, true))
            d_logger->warn("{} symbols have come without the tag {}, and are dropped: check "
                           "slot_tag",
                           d_untagged,
                           pmt::symbol_to_string(d_number_key));
    }

    size_t take_to_boundary(const sample* items, size_t count, uint64_t offset)
    {
        std::vector<tag_t> tags;
        count = std::min(count, d_decoder.missing_symbols());
        collect_tags(offset, count, tags);
        for (const tag_t& tag : tags) { // stop where the framing changes
            if (pmt::eq(tag.key, end_key()))
                count = std::min<size_t>(count, tag.offset - offset + 1);
            if (pmt::eq(tag.key, slot_key()) && tag.offset > offset)
                count = std::min<size_t>(count, tag.offset - offset);
        }
        tags.clear();
        collect_tags(offset, count, tags);

        if (const auto start = extract(tags, slot_key()))
            seek(start->value);
        const bool ends = extract(tags, end_key()).has_value();
        keep(std::move(tags));
        const float* noise_powers = noise_powers_at(offset, count);
        if (noise_powers || !d_noise_input)
            d_decoder.write(items, count, noise_powers);
        else
            d_decoder.erase(count);
        if (ends)
            seek(pmt::from_long(0));
        return count;
    }

    //! Before their symbols, since those may complete the tags' codeword.
    void keep(std::vector<tag_t>&& tags)
    {
        if (!tags.empty())
            d_tags.emplace_back(d_decoder.slot_number(), std::move(tags));
    }

    //! Null if there is no noise input, or it has ended.
    const float* noise_powers_at(uint64_t offset, size_t count)
    {
        const float* noise_powers = side_input(offset);
        if (noise_powers)
            warn_if_negative(noise_powers, count, offset);
        else if (d_noise_input && !std::exchange(d_warned_of_end, true))
            d_logger->warn("the noise input ended after {} values, but the symbols go on: the "
                           "rest are erased",
                           offset);
        return noise_powers;
    }

    void warn_if_negative(const float* noise_powers, size_t count, uint64_t offset)
    {
        const auto negative = [](float value) { return value < 0; };
        const float* end = noise_powers + count;
        // Counting vectorises, and searching does not.
        if (d_warned_of_negative || std::count_if(noise_powers, end, negative) == 0)
            return;
        d_warned_of_negative = true;
        const float* found = std::find_if(noise_powers, end, negative);
        d_logger->warn("the noise input holds {} at item {}, but a power cannot be negative: every "
                       "such symbol is erased",
                       *found,
                       offset + (found - noise_powers));
    }

    void seek(const pmt::pmt_t& place)
    {
        if (!pmt::is_integer(place) || pmt::to_long(place) < 0) {
            d_logger->error(
                "ignored the dbicm_slot tag {}: it must be a whole number of at least 0",
                pmt::write_string(place));
            return;
        }
        restart_at(pmt::to_long(place) % d_decoder.format().frame_slots);
    }

    void restart_at(int64_t place)
    {
        d_decoder.finish();
        d_decoder.seek(place);
        for (auto& waiting : d_tags) // their codewords never came, so the next one takes them
            waiting.first = 0;
    }

    void emit(const codeword_report& report, const uint8_t* bits)
    {
        const size_t k = d_decoder.format().k;
        // The first byte that starts in this codeword, if there is one.
        const uint64_t offset = output_offset() + (!d_bits.empty() && d_bits.size() + k > 8);
        for (; !d_tags.empty() && d_tags.front().first <= report.slot; d_tags.pop_front())
            for (tag_t& tag : d_tags.front().second) {
                const auto bit = recall_bit(tag);
                const uint64_t place =
                    bit ? output_offset() + (d_bits.size() + *bit) / (d_packed ? 8 : 1) : offset;
                add_item_tag(0, place, tag.key, tag.value, tag.srcid);
            }
        const pmt::pmt_t status = describe(report);
        add_item_tag(0, offset, d_tag_key, status, alias_pmt());
        message_port_pub(d_status_port, status);
        warn_if_misaligned(report);
        ++d_index;

        if (d_packed) {
            d_bits.insert(d_bits.end(), bits, bits + k);
            pack_whole_bytes();
        } else {
            std::copy_n(bits, k, append(k));
        }
    }

    pmt::pmt_t describe(const codeword_report& report) const
    {
        // Looking a key up by its name, or in the dictionary, would slow a short code down.
        static const pmt::pmt_t snr_db = pmt::intern("snr_db"), slot = pmt::intern("slot"),
                                iterations = pmt::intern("iterations"),
                                budget_limited = pmt::intern("budget_limited"),
                                passed = pmt::intern("passed"), index = pmt::intern("index");
        pmt::pmt_t status = pmt::make_dict();
        const auto add = [&](const pmt::pmt_t& key, const pmt::pmt_t& value) {
            status = pmt::acons(key, value, status);
        };
        add(snr_db, pmt::from_double(10 * std::log10(std::max(report.quality.snr, lowest_snr))));
        if (d_follower)
            add(slot, count_to_pmt(d_follower->number_of(report.slot)));
        add(iterations, pmt::from_long(report.iterations));
        add(budget_limited, pmt::from_bool(report.budget_limited));
        add(passed, pmt::from_bool(report.passed));
        add(index, count_to_pmt(d_index));
        return status;
    }

    void warn_if_misaligned(const codeword_report& report)
    {
        const signal_format& format = d_decoder.format();
        const double capacity = report.quality.capacity * format.slot_symbols;
        d_all_hopeless &= report.looks_random && capacity > format.k;
        if (d_all_hopeless && d_index == 4)
            d_logger->warn("the SNR looks good, yet the codewords look like random bits. Check "
                           "that both ends have one scheme, and that the stream starts with its "
                           "first symbol (the Channel Model needs the taps [0, 0, 0, 1]){}",
                           d_noise_input ? ". The SNR is the noise input's, so check that too"
                                         : "");
    }

    void pack_whole_bytes()
    {
        const size_t count = d_bits.size() / 8;
        kernels::pack_bits(d_bits.data(), append(count), count);
        d_bits.erase(d_bits.begin(), d_bits.begin() + 8 * count);
    }

    void drain() override
    {
        guarded([&] { d_follower ? d_follower->finish() : d_decoder.finish(); });
        d_bits.resize((d_bits.size() + 7) / 8 * 8);
        pack_whole_bytes();
    }

    void restart() override
    {
        d_decoder.reset();
        d_bits.clear();
        d_tags.clear();
        if (d_follower)
            d_follower->reset();
        d_index = d_untagged = 0;
        d_all_hopeless = true;
        d_warned_of_negative = d_warned_of_end = d_warned_of_number = d_warned_of_no_tag = false;
    }

    const pmt::pmt_t d_status_port = pmt::intern("status");
    const pmt::pmt_t d_tag_key = pmt::intern("dbicm_codeword");
    stream_decoder d_decoder;
    const bool d_packed;
    const bool d_noise_input;
    const pmt::pmt_t d_number_key;
    std::optional<slot_follower> d_follower;                   //!< with a slot tag
    uint64_t d_untagged = 0;                                   //!< symbols since the last such tag
    std::vector<uint8_t> d_bits;                               //!< not yet packed
    std::deque<std::pair<int64_t, std::vector<tag_t>>> d_tags; //!< with their slots
    uint64_t d_index = 0;
    bool d_all_hopeless = true;
    bool d_warned_of_negative = false, d_warned_of_end = false;
    bool d_warned_of_number = false, d_warned_of_no_tag = false;
};

} // namespace

receiver::sptr receiver::make(const std::string& tables,
                              std::optional<float> noise_power,
                              const receiver_settings& settings,
                              bool packed,
                              bool noise_input,
                              const std::string& slot_tag)
{
    return make_custom_receiver(tables, noise_power, settings, packed, noise_input, slot_tag, {});
}

receiver::sptr make_custom_receiver(const std::string& tables,
                                    std::optional<float> noise_power,
                                    const receiver_settings& settings,
                                    bool packed,
                                    bool noise_input,
                                    const std::string& slot_tag,
                                    indexed_schedule custom)
{
    return gnuradio::make_block_sptr<receiver_impl>(
        tables, noise_power, settings, packed, noise_input, slot_tag, custom);
}

} // namespace gr::dbicm
