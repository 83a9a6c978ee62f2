// SPDX-License-Identifier: GPL-3.0-or-later
#include "table_archive.h"

#include <zlib.h>

namespace gr::dbicm
{
namespace
{

constexpr std::string_view magic = "DBICMTAB";
constexpr uint32_t version = 1;

std::string_view take(std::string_view& bytes, size_t count)
{
    if (count > bytes.size())
        throw std::invalid_argument("the DBICM tables are cut short");
    const std::string_view taken = bytes.substr(0, count);
    bytes.remove_prefix(count);
    return taken;
}

uint32_t take_number(std::string_view& bytes)
{
    uint32_t value;
    std::memcpy(&value, take(bytes, sizeof(value)).data(), sizeof(value));
    return value;
}

} // namespace

table_archive::table_archive(std::string_view bytes)
{
    if (take(bytes, magic.size()) != magic)
        throw std::invalid_argument("these bytes are no DBICM tables");
    if (const uint32_t found = take_number(bytes); found != version)
        throw std::invalid_argument("the DBICM tables have version " + std::to_string(found) +
                                    ", and this library reads version " + std::to_string(version));
    const uint32_t checksum = take_number(bytes);
    if (crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()) != checksum)
        throw std::invalid_argument("the DBICM tables are damaged: their CRC-32 does not match");
    while (!bytes.empty()) {
        const std::string name(take(bytes, take_number(bytes)));
        d_arrays[name] = take(bytes, take_number(bytes));
    }
}

std::string_view table_archive::find(const std::string& name) const
{
    const auto found = d_arrays.find(name);
    if (found == d_arrays.end())
        throw std::invalid_argument("the DBICM tables lack '" + name + "'");
    return found->second;
}

} // namespace gr::dbicm
