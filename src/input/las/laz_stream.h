/* A LAZ file as the stream that LASzip reads, in C++. It notes what LASzip does, and can show it other bytes.
 */
#pragma once

#include <algorithm>
#include <cstdint>
#include <fstream>
#include <string>

class LazStream : public std::filebuf
{
  public:
    static const int64_t NOWHERE = -1;

    int64_t position()
    {
        return pubseekoff(0, std::ios::cur, std::ios::in);
    }

    bool has_met_end() const
    {
        return is_at_end;
    }

    /* Where the first read of several bytes began since forget_blocks. A layered chunk is read so, all at
     * once, on its first point. */
    int64_t first_block() const
    {
        return block;
    }

    void forget_blocks()
    {
        block = NOWHERE;
    }

    /* From now on these bytes stand in for those from `start` on, in reads of several bytes. */
    void set_patch(int64_t start, std::string bytes)
    {
        patch_start = start;
        patch = std::move(bytes);
    }

    bool has_patch() const
    {
        return !patch.empty();
    }

  protected:
    int_type underflow() override
    {
        const int_type next = std::filebuf::underflow();
        is_at_end = is_at_end || next == traits_type::eof();
        return next;
    }

    std::streamsize xsgetn(char *bytes, std::streamsize count) override
    {
        const int64_t start = position();
        const std::streamsize got = std::filebuf::xsgetn(bytes, count);
        const int64_t end = std::min<int64_t>(start + got, patch_start + static_cast<int64_t>(patch.size()));
        for (int64_t at = std::max(start, patch_start); at < end; at++)
            bytes[at - start] = patch[at - patch_start];
        block = block == NOWHERE ? start : block;
        is_at_end = is_at_end || got < count;
        return got;
    }

  private:
    bool is_at_end = false;
    int64_t block = NOWHERE;
    int64_t patch_start = 0;
    std::string patch;
};
