// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks in a C++ program. Its argument is the file that this command writes:
//     dbicm info --preset paper-32apsk --tables FILE
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/dbicm/encoder.h>
#include <gnuradio/dbicm/modulator.h>
#include <gnuradio/dbicm/receiver.h>
#include <gnuradio/top_block.h>

#include <fstream>
#include <iostream>

int main(int argc, char** argv)
{
    std::ifstream file(argc == 2 ? argv[1] : "", std::ios::binary);
    if (!file) {
        std::cerr << "usage: loopback TABLES\n";
        return 2;
    }
    const std::string tables(std::istreambuf_iterator<char>(file), {});
    const std::string message = "Hello from C++";

    const auto source = gr::blocks::vector_source_b::make({message.begin(), message.end()});
    const auto encoder = gr::dbicm::encoder::make(tables);
    const auto modulator = gr::dbicm::modulator::make(tables);
    const auto receiver = gr::dbicm::receiver::make(tables);
    const auto sink = gr::blocks::vector_sink_b::make();

    const auto flowgraph = gr::make_top_block("loopback");
    flowgraph->connect(source, 0, encoder, 0);
    flowgraph->connect(encoder, 0, modulator, 0);
    flowgraph->connect(modulator, 0, receiver, 0);
    flowgraph->connect(receiver, 0, sink, 0);
    flowgraph->run();

    const auto received = sink->data();
    std::cout << std::string(received.begin(), received.begin() + message.size()) << '\n';
}
