// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream_decoder.h"

#include <cmath>

namespace gr::dbicm
{
namespace
{

void take_signs(const llr_t* llrs, uint8_t* __restrict bits, size_t count)
{
    for (size_t i = 0; i < count; ++i)
        bits[i] = llrs[i] < 0;
}

} // namespace

stream_decoder::stream_decoder(const table_archive& tables,
                               const receiver_settings& settings,
                               sink output,
                               custom_schedule custom)
    : stream_decoder(
          tables,
          settings,
          false,
          [this, output = std::move(output)](const decoded_codeword& codeword) {
              decide(codeword, d_information.data());
              output(codeword.reports[0], d_information.data());
          },
          std::move(custom))
{
}

stream_decoder::stream_decoder(const table_archive& tables,
                               const receiver_settings& settings,
                               bool soft,
                               window::sink output,
                               custom_schedule custom)
    : d_tables(tables), d_schedule(settings, d_tables.format, soft, std::move(custom)),
      d_estimator(d_tables), d_information(d_tables.format.k),
      d_window(d_tables, d_schedule, std::move(output))
{
    size_t slots = d_schedule.window;
    if (d_schedule.threads > 1) {
        d_look_ahead.emplace(d_tables, d_schedule, d_window);
        slots += look_ahead::depth(d_schedule, format());
    }
    d_slots.resize(slots, {buffer<sample>(padded(format().slot_symbols)), {}, 1, {}, {}});
}

void stream_decoder::set_noise_power(std::optional<float> noise_power)
{
    if (noise_power && !(std::isfinite(*noise_power) && *noise_power >= 0))
        throw std::invalid_argument("noise_power is " + std::to_string(*noise_power) +
                                    ", and must be finite and at least 0");
    d_noise_power = noise_power.value_or(-1);
}

void stream_decoder::reveal(const uint8_t* codeword)
{
    d_truths.emplace_back(codeword, codeword + format().n);
}

size_t stream_decoder::write(const sample* samples, size_t count, const float* noise_powers)
{
    received_slot& slot = filling();
    if (d_filled == 0)
        slot.noise_powers.resize(noise_powers ? slot.samples.size() : 0);
    else if (slot.noise_powers.empty() != !noise_powers)
        throw std::invalid_argument("only a part of a slot came with its noise powers");

    count = std::min(count, missing_symbols());
    std::copy_n(samples, count, &slot.samples[d_filled]);
    if (noise_powers)
        std::copy_n(noise_powers, count, &slot.noise_powers[d_filled]);
    d_filled += count;
    if (d_filled == format().slot_symbols)
        complete_slot();
    return count;
}

size_t stream_decoder::erase(size_t count)
{
    count = std::min(count, missing_symbols());
    const bool own_noise = d_filled == 0 || !filling().noise_powers.empty();
    const std::vector<float> noise_powers(count, INFINITY);
    return write(
        std::vector<sample>(count, NAN).data(), count, own_noise ? noise_powers.data() : nullptr);
}

void stream_decoder::complete_slot()
{
    received_slot& slot = filling();
    slot.points = d_points;
    if (slot.noise_powers.empty()) {
        const float given = d_noise_power;
        const float estimate =
            given < 0 || d_wants_quality ? d_estimator.update(slot.samples.data()) : given;
        slot.noise_power = std::max(given < 0 ? estimate : given, kernels::min_noise_power);
        slot.quality = {1 / estimate, std::log2(1 + 1 / estimate)};
    } else {
        slot.quality = kernels::clean_noise_powers(slot.noise_powers.data(), format().slot_symbols);
    }
    push_slot();
}

void stream_decoder::push_slot()
{
    const received_slot& slot = filling();
    if (d_look_ahead) {
        d_look_ahead->push(slot);
    } else if (d_truths.empty() || format().is_fill(d_slot_number)) {
        d_window.push(slot);
    } else {
        d_window.push(slot, nullptr, d_truths.front().data());
        d_truths.pop_front();
    }
    ++d_slot_number;
    d_filled = 0;
}

void stream_decoder::finish()
{
    // Filters keep the last few samples of a stream. The code easily fills in for them.
    const size_t missing = missing_symbols();
    if (4 * missing < format().slot_symbols)
        erase(missing);
    if (d_look_ahead)
        d_look_ahead->flush();
    d_ended_in_tail = d_schedule.soft && d_window.ends_in_tail();
    d_window.drain(true);
    reset();
}

void stream_decoder::reset()
{
    d_estimator.reset();
    d_truths.clear();
    seek(0);
}

void stream_decoder::seek(int64_t slot_number)
{
    if (d_look_ahead)
        d_look_ahead->restart(slot_number);
    d_window.restart(slot_number);
    d_slot_number = slot_number;
    d_filled = 0;
}

void stream_decoder::decide(const decoded_codeword& codeword, uint8_t* bits) const
{
    for (const run& r : d_tables.information_runs)
        take_signs(codeword.decisions + r.from, bits + r.to, r.length);
}

} // namespace gr::dbicm
