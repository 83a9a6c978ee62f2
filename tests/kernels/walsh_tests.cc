// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/walsh_sum.h"
#include "tests.h"

namespace gr::dbicm::tests
{

void walsh_sum_equals_plain_sums()
{
    std::mt19937 random(6);
    for (size_t bits = 0; bits <= 10; ++bits) {
        walsh_sum sum(bits);
        std::vector<float> expected(size_t{1} << bits);
        for (int term = 0; term < 40; ++term) {
            const size_t function = random() % expected.size();
            const auto weight = static_cast<float>(random() % 21) - 10; // whole, so sums are exact
            sum.add(function, weight);
            for (size_t x = 0; x < expected.size(); ++x)
                expected[x] += std::bitset<16>(function & x).count() % 2 ? -weight : weight;
        }
        EXPECT(std::move(sum).values() == expected);
    }
}

} // namespace gr::dbicm::tests
