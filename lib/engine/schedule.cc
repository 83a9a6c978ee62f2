// SPDX-License-Identifier: GPL-3.0-or-later
#include "schedule.h"

namespace gr::dbicm
{
namespace
{

constexpr int default_ldpc_iterations = 50;

decoder_rule rule_of(const std::string& name)
{
    static const std::map<std::string, decoder_rule> rules = {
#include "decoder_table.inc"
    };
    if (!rules.count(name))
        throw std::invalid_argument("unknown decoder '" + name + "'");
    return rules.at(name);
}

// Python checks the settings first. This protects C++ callers.
int at_least(int minimum, int value, const std::string& name)
{
    if (value < minimum)
        throw std::invalid_argument(name + " is " + std::to_string(value) +
                                    ", and must be at least " + std::to_string(minimum));
    return value;
}

} // namespace

schedule::schedule(const receiver_settings& settings,
                   const signal_format& format,
                   bool soft,
                   custom_schedule function)
    : rule(rule_of(settings.decoder)), custom(std::move(function)),
      window(at_least(format.max_delay + 1,
                      settings.window ? settings.window : 4 * format.max_delay + 1,
                      "window")),
      iterations(at_least(1, settings.iterations, "iterations")),
      ldpc_iterations(
          at_least(1,
                   settings.ldpc_iterations ? settings.ldpc_iterations : default_ldpc_iterations,
                   "ldpc_iterations")),
      adaptive(revisits() && settings.ldpc_iterations == 0),
      budget(at_least(0, settings.budget, "budget")),
      threads(at_least(1, settings.threads, "threads")), soft(soft || custom)
{
    if (!revisits())
        window = format.max_delay + 1;
    if (this->soft || rule.is_told_the_truth)
        threads = 1;
}

} // namespace gr::dbicm
