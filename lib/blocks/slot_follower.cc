// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_follower.h"

#include <cmath>
#include <utility>

namespace gr::dbicm
{
namespace
{

//! That of GNU Radio's stock header. A count that passes it is taken to have more bits.
constexpr uint64_t least_modulus = 4096;
//! A longer gap starts a new stream, so that no number can bring more erasures than this.
constexpr uint64_t most_erased_slots = 128;
//! One is made at each wrap, and no decoder holds the slots of so many.
constexpr size_t most_anchors = 64;
//! In nats. Chance gives so much about once in a million frames.
constexpr double clear_evidence = 20;

//! How many slots lie between the two, if the count has wrapped at most once.
uint64_t gap(uint64_t expected, uint64_t label)
{
    if (label >= expected)
        return label - expected;
    uint64_t modulus = least_modulus;
    while (modulus != 0 && modulus < expected)
        modulus *= 2;
    return modulus - expected + label;
}

} // namespace

slot_follower::slot_follower(stream_decoder& decoder, bool has_noise_powers, listener owner)
    : d_decoder(decoder), d_owner(std::move(owner)), d_frame_slots(decoder.format().frame_slots),
      d_symbols(decoder.format().slot_symbols),
      d_noise_powers(has_noise_powers ? d_symbols.size() : 0)
{
    decoder.ignore_frames();
}

void slot_follower::begin(number label)
{
    settle(label);
    d_is_held = true;
    d_label = label;
    d_filled = 0;
}

void slot_follower::write(const sample* symbols,
                          const float* noise_powers,
                          size_t count,
                          std::vector<tag_t>&& tags)
{
    count = std::min(count, d_symbols.size() - d_filled);
    if (!d_is_held || count == 0 || (!noise_powers && !d_noise_powers.empty()))
        return;
    std::copy_n(symbols, count, &d_symbols[d_filled]);
    if (noise_powers)
        std::copy_n(noise_powers, count, &d_noise_powers[d_filled]);
    d_tags.insert(d_tags.end(), tags.begin(), tags.end());
    d_filled += count;
    if (d_filled == d_symbols.size() && d_label && d_expected && gap(*d_expected, *d_label) == 0)
        deliver(*d_label);
}

void slot_follower::finish()
{
    settle({});
    restart_at(0);
    reset();
}

void slot_follower::reset()
{
    d_is_held = false;
    d_expected.reset();
    d_anchors.clear();
    d_tags.clear();
}

uint64_t slot_follower::number_of(int64_t slot) const
{
    const auto last = std::find_if(
        d_anchors.rbegin(), d_anchors.rend(), [&](const auto& own) { return own.first <= slot; });
    return last->second + (slot - last->first);
}

//! Delivers the slot that is held, now that the next one's number is known.
void slot_follower::settle(number next)
{
    if (!std::exchange(d_is_held, false))
        return;
    // Such a slot is a duplicate, or was never sent.
    const bool is_spare = d_expected && next && next != d_label && gap(*d_expected, *next) == 0;
    if (is_spare)
        d_tags.clear();
    else
        deliver(likeliest_number(next));
}

//! Of the slot that is held. Its own number counts only if the next one bears it out.
uint64_t slot_follower::likeliest_number(number next) const
{
    const auto is_near = [](number expected, number label) {
        return expected && label && gap(*expected, *label) <= most_erased_slots;
    };
    if (is_near(d_expected, next) && next != d_label) {
        const bool lies_between = d_label && gap(*d_expected, *d_label) < gap(*d_expected, *next);
        return lies_between ? *d_label : *d_expected;
    }
    if (d_label && (next ? is_near(*d_label + 1, next) : is_near(d_expected, d_label)))
        return *d_label;
    if (!d_expected && next > 0u && next != d_label)
        return *next - 1;
    return d_expected.value_or(d_label.value_or(0));
}

void slot_follower::deliver(uint64_t label)
{
    d_is_held = false;
    if (!d_expected || gap(*d_expected, label) > most_erased_slots)
        jump_to(label);
    // A sender that has started again can look like a gap across the wrap.
    d_place_is_certain &= label >= *d_expected || gap(*d_expected, label) == 0;
    for (uint64_t missing = gap(*d_expected, label);; --missing) {
        const uint64_t own = missing <= label ? label - missing : *d_expected;
        if (d_anchors.empty() || own != *d_expected)
            d_anchors.emplace_back(d_decoder.slot_number(), own);
        if (d_anchors.size() > most_anchors)
            d_anchors.pop_front();
        d_expected = own + 1;
        if (missing == 0)
            break;
        d_decoder.erase(d_symbols.size());
        end_slot();
    }
    d_owner.keep_tags(std::exchange(d_tags, {}));
    d_decoder.write(
        d_symbols.data(), d_filled, d_noise_powers.empty() ? nullptr : d_noise_powers.data());
    if (d_filled < d_symbols.size())
        d_decoder.erase(d_symbols.size());
    end_slot();
}

//! The place is a guess, which is right until the numbers first wrap.
void slot_follower::jump_to(uint64_t label)
{
    d_expected = label;
    restart_at(static_cast<int64_t>(label % d_frame_slots));
    d_place_is_certain = label == 0;
    d_last_looked_like_end = true;
}

void slot_follower::end_slot()
{
    const bool is_due = ++d_place == d_frame_slots;
    if (d_decoder.format().max_delay == 0 || (d_place_is_certain && !is_due))
        return;
    const double evidence = d_decoder.evidence_of_frame_end();
    // A payload of zeros looks the same, but seldom for just one slot.
    const bool stands_out = !std::exchange(d_last_looked_like_end, evidence > clear_evidence) &&
                            evidence > clear_evidence;
    if (is_due ? evidence > -clear_evidence : stands_out) {
        d_place_is_certain |= stands_out;
        restart_at(0);
    } else {
        d_place_is_certain = false;
    }
}

void slot_follower::restart_at(int64_t place)
{
    d_owner.restart_at(d_place = place);
    d_anchors.clear();
}

} // namespace gr::dbicm
