// SPDX-License-Identifier: GPL-3.0-or-later
// Runs the kernel tests on every instruction set that this machine has, and on the portable one.
// The arguments are files that write_tables.py made.
#include "tests.h"

#include <hwy/targets.h>

#include <fstream>
#include <functional>
#include <iostream>
#include <iterator>

using namespace gr::dbicm;
using namespace gr::dbicm::tests;

int main(int argc, char** argv)
{
    int passed = 0;
    int failed = 0;
    const auto run = [&](const std::string& name, const std::function<void()>& test) {
        try {
            test();
            ++passed;
        } catch (const std::exception& error) {
            std::cout << "  FAILED " << name << ": " << error.what() << '\n';
            ++failed;
        }
    };
    run("Walsh sums", walsh_sum_equals_plain_sums);
    std::map<std::string, std::vector<int8_t>> posteriors;
    for (const auto target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        std::cout << hwy::TargetName(target) << std::endl;
        run("demapper", demapper_equals_brute_force);
        run("distances", distances_equal_brute_force);
        run("filters", filters_equal_plain_sums);
        run("limiter", limiter_steps_equal_plain_sums);
        run("vectors", vector_arithmetic_equals_plain_loops);
        run("tuning", tuning_equals_plain_loops);
        run("symbols", symbol_passes_equal_plain_loops);
        run("sync correlator", sync_scores_are_near_exact_ones);
        run("check messages", check_messages_are_near_sum_product);
        for (const std::string& path : std::vector<std::string>(argv + 1, argv + argc)) {
            std::ifstream file(path, std::ios::binary);
            const std::string bytes(std::istreambuf_iterator<char>(file), {});
            run("erasure of " + path, [&] { erased_codeword_fails(table_archive(bytes)); });
            run("codeword of " + path, [&] {
                const auto posterior = noisy_codeword_decodes(table_archive(bytes));
                EXPECT(posteriors.emplace(path, posterior).first->second == posterior);
            });
            run("stream of " + path, [&] { stream_decodes(table_archive(bytes)); });
        }
    }
    std::cout << "kernels: " << passed << " passed, " << failed << " failed\n";
    return failed != 0;
}
