// SPDX-License-Identifier: GPL-3.0-or-later
// Usage: stage-tests TABLES WIDE_TABLES SEED. tests/link/test_stages.py writes the tables.
#include "bench.h"

#include <fstream>
#include <iostream>

namespace gr::dbicm::tests
{
namespace
{

char** arguments;

std::string read_file(const char* path)
{
    std::ifstream file(path, std::ios::binary);
    return {std::istreambuf_iterator<char>(file), {}};
}

double root_raised_cosine(double t)
{
    constexpr double roll_off = 0.25;
    t += 1e-7; // off the formula's removable poles
    const double x = 4 * roll_off * t;
    return (std::sin(M_PI * t * (1 - roll_off)) + x * std::cos(M_PI * t * (1 + roll_off))) /
           (M_PI * t * (1 - x * x));
}

} // namespace

const front_end_tables& tables()
{
    static const front_end_tables own{table_archive(read_file(arguments[1]))};
    return own;
}

const table_archive& wide_tables()
{
    static const std::string bytes = read_file(arguments[2]);
    static const table_archive own(bytes);
    return own;
}

std::mt19937& generator()
{
    static std::mt19937 own(std::stoi(arguments[3]));
    return own;
}

complex_vector random_qpsk(size_t count)
{
    complex_vector symbols(count);
    for (sample& symbol : symbols)
        symbol = phasor((generator()() % 4 + 0.5) / 4);
    return symbols;
}

void add_noise(complex_vector& values, double noise_power)
{
    std::normal_distribution<float> part(0, std::sqrt(noise_power / 2));
    for (sample& value : values)
        value += sample{part(generator()), part(generator())};
}

double mean_squared_error(const sample* values, const sample* expected, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; ++i)
        sum += power(values[i] - expected[i]);
    return sum / count;
}

subframe_header header()
{
    return {link_format::packet_version, layout().fingerprint, 0, 0};
}

complex_vector subframe_symbols()
{
    complex_vector symbols = random_qpsk(layout().subframe_symbols());
    const auto first = preamble_of(header(), tables().format);
    std::copy(first.begin(), first.end(), symbols.begin());
    for (size_t i = 0; i < layout().pilot_count(); ++i)
        symbols[layout().pilot_position(i)] = tables().format.pilots[i];
    const auto next = preamble_of(header().following(layout()), tables().format);
    symbols.insert(symbols.end(), next.begin(), next.end());
    return symbols;
}

complex_vector
shaped(const complex_vector& symbols, double start, const path_list& paths, double period)
{
    constexpr double reach = 14, silence = 400; // symbols
    complex_vector samples(static_cast<size_t>((start + symbols.size() + silence) * period));
    for (size_t k = 0; k < symbols.size(); ++k)
        for (const auto& [delay, gain] : paths) {
            const double centre = start + k + delay;
            for (size_t i = std::max(centre - reach, 0.0) * period; i < (centre + reach) * period;
                 ++i)
                samples[i] += symbols[k] * gain * float(root_raised_cosine(i / period - centre));
        }
    return samples;
}

} // namespace gr::dbicm::tests

int main(int, char** argv)
{
    gr::dbicm::tests::arguments = argv;
    size_t failed = 0;
    for (const auto& [name, test] : gr::dbicm::tests::all_tests())
        try {
            test();
        } catch (const std::exception& error) {
            std::cout << "FAILED " << name << ": " << error.what() << '\n';
            ++failed;
        }
    std::cout << gr::dbicm::tests::all_tests().size() - failed << " stage tests passed\n";
    return failed != 0;
}
