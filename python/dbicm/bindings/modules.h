// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <pybind11/pybind11.h>

namespace gr::dbicm
{

template <typename Block>
using block_class = pybind11::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_link(pybind11::module& module);

} // namespace gr::dbicm
