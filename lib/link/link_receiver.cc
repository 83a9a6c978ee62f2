// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_receiver.h"

namespace gr::dbicm
{

link_receiver::link_receiver(scheme_list schemes, packet_sink output)
    : d_reader([this, output](uint32_t sequence, std::string_view packet, const arrival& origin) {
          d_status.add_packet(packet.size());
          d_dropped += output(sequence, packet, origin);
      })
{
    take_up_list(add_list(std::move(schemes)));
    take_up(0);
}

uint64_t link_receiver::add_list(scheme_list schemes)
{
    const std::lock_guard lock(d_mutex);
    d_status.front_end = {};
    d_status.schemes.clear();
    for (const scheme& own : schemes.schemes)
        d_status.schemes.push_back(own.facts);
    d_coming_lists.emplace(d_lists, std::move(schemes));
    return d_lists++;
}

//! The lists before it are freed without the lock, since their loaders belong to Python.
void link_receiver::take_up_list(uint64_t number)
{
    std::map<uint64_t, scheme_list> due;
    {
        const std::lock_guard lock(d_mutex);
        while (!d_coming_lists.empty() && d_coming_lists.begin()->first <= number)
            due.insert(d_coming_lists.extract(d_coming_lists.begin()));
    }
    d_list = std::move(due.at(number));
    d_list_number = number;
}

void link_receiver::begin_subframe(const subframe_note& note)
{
    d_note = note;
    d_missing = note.symbols;
    d_pattern_symbols.clear();
    d_pattern_noise.clear();
    if (note.header.is_pattern())
        return;
    if (note.scheme != d_scheme || note.list != d_list_number) {
        d_messages->finish();
        if (note.list != d_list_number)
            take_up_list(note.list);
        take_up(note.scheme);
    }
    d_messages->begin_subframe(note.header.place, note.origin, note.compression);
}

void link_receiver::write(const sample* symbols, const float* noise_powers, size_t count)
{
    d_missing -= count;
    if (!d_note.header.is_pattern()) {
        d_messages->write(symbols, noise_powers, count);
        if (d_missing == 0 && d_note.header.ends_burst())
            d_messages->finish();
    } else if (d_pattern_sink) {
        d_pattern_symbols.insert(d_pattern_symbols.end(), symbols, symbols + count);
        d_pattern_noise.insert(d_pattern_noise.end(), noise_powers, noise_powers + count);
        if (d_missing == 0)
            d_pattern_sink(d_note, d_pattern_symbols, d_pattern_noise);
    }
}

void link_receiver::finish()
{
    d_messages->finish();
    const std::lock_guard lock(d_mutex);
    d_reader.interrupt();
}

void link_receiver::restart()
{
    take_up(d_scheme);
    d_missing = 0;
}

link_status link_receiver::status(const link_state* front_end)
{
    const std::lock_guard lock(d_mutex);
    if (front_end)
        d_status.front_end = *front_end;
    d_status.lost_packets = d_reader.lost_packets() + d_dropped;
    return d_status;
}

//! Only one scheme's decoder exists at a time, so a long list costs little memory.
void link_receiver::take_up(size_t index)
{
    scheme& own = d_list.schemes[d_scheme = index];
    if (!own.tables)
        own.tables = d_list.load(index);
    d_messages.emplace(table_archive(own.tables->first),
                       table_archive(own.tables->second),
                       own.settings,
                       [this](const auto&... codeword) { read(codeword...); });
}

void link_receiver::read(const uint8_t* message,
                         size_t size,
                         const arrival& origin,
                         const codeword_report& report)
{
    const std::lock_guard lock(d_mutex);
    d_status.add_codeword(!message, report.budget_limited);
    if (message)
        d_reader.read(message, size, origin);
    else
        d_reader.interrupt();
}

} // namespace gr::dbicm
