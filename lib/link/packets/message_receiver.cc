// SPDX-License-Identifier: GPL-3.0-or-later
#include "message_receiver.h"

#include <cmath>

namespace gr::dbicm
{

message_receiver::message_receiver(const table_archive& engine,
                                   const table_archive& link,
                                   const receiver_settings& settings,
                                   sink output)
    : d_outer_code(link), d_output(std::move(output)), d_message(d_outer_code.message_bytes()),
      d_decoder(engine, settings, [this](const codeword_report& report, const uint8_t* bits) {
          read(report, bits);
      })
{
}

void message_receiver::begin_subframe(unsigned place,
                                      const arrival& subframe,
                                      const gain_curve& compression)
{
    const signal_format& format = d_decoder.format();
    if (d_decoder.missing_symbols() != format.slot_symbols ||
        d_decoder.slot_number() % format.frame_slots != place) {
        d_decoder.finish();
        d_decoder.seek(place);
    }
    if (!d_subframes.empty() && d_subframes.back().first >= d_decoder.slot_number())
        d_subframes.clear(); // the slots count anew, so the window is empty
    d_subframes.emplace_back(d_decoder.slot_number(), subframe);

    d_warped.reset();
    if (!compression.is_flat())
        d_warped.emplace(d_decoder.factors(), compression, std::pow(10.0f, -subframe.snr_db / 10));
    d_decoder.set_points(d_warped ? d_warped->points() : factor_points());
}

void message_receiver::write(const sample* symbols, const float* noise_powers, size_t count)
{
    if (d_warped && d_warped->is_grid()) {
        d_straight.resize(count);
        d_warped->straighten(symbols, d_straight.data(), count);
        symbols = d_straight.data();
    }
    for (size_t done = 0; done < count;)
        done += d_decoder.write(symbols + done, count - done, noise_powers + done);
}

void message_receiver::read(const codeword_report& report, const uint8_t* bits)
{
    while (d_subframes.size() > 1 && d_subframes[1].first <= report.slot)
        d_subframes.pop_front();
    const bool intact = d_outer_code.decode(bits, d_message.data());
    d_output(
        intact ? d_message.data() : nullptr, d_message.size(), d_subframes.front().second, report);
}

} // namespace gr::dbicm
