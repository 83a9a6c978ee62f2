// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_modulator.h"

#include "kernels/mapper.h"

namespace gr::dbicm
{

slot_modulator::slot_modulator(const table_archive& tables)
    : d_format(tables), d_history((d_format.max_delay + 1) * d_format.scrambler.size())
{
    const auto interleaver = tables.array<uint32_t>("interleaver");
    for (int i = 0; i < d_format.label_bits(); ++i)
        d_sub_blocks.emplace_back(d_format, interleaver, i);
}

void slot_modulator::push(const uint8_t* codeword, const sink& output)
{
    send_slot(codeword, output);
    if (d_slot == d_format.frame_slots - d_format.max_delay)
        finish(output);
}

void slot_modulator::finish(const sink& output)
{
    if (d_slot > 0)
        for (int i = 0; i < d_format.max_delay; ++i)
            send_slot(nullptr, output);
    reset();
}

void slot_modulator::reset()
{
    std::fill(d_history.begin(), d_history.end(), 0);
    d_slot = 0;
}

uint8_t* slot_modulator::interleaved(int64_t slot)
{
    const int64_t depth = d_format.max_delay + 1;
    return &d_history[(slot + depth) % depth * d_format.scrambler.size()];
}

void slot_modulator::send_slot(const uint8_t* codeword, const sink& output)
{
    const size_t count = d_format.slot_symbols;
    if (codeword)
        for (int i = 0; i < d_format.label_bits(); ++i)
            d_sub_blocks[i].read(codeword, interleaved(d_slot) + i * count);
    else
        std::fill_n(interleaved(d_slot), d_format.scrambler.size(), 0);

    const uint8_t* label_bits[kernels::max_label_bits];
    for (int i = 0; i < d_format.label_bits(); ++i)
        label_bits[i] = interleaved(d_slot - d_format.delays[i]) + i * count;
    kernels::map_labels({label_bits,
                         d_format.label_bits(),
                         d_format.scrambler.data(),
                         count,
                         d_format.points.data()},
                        output(count));
    ++d_slot;
}

} // namespace gr::dbicm
