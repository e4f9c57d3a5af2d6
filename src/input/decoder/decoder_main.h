/* The inside of a decoder, in C++: decoder_main.cpp serves the requests, and one more file wraps a library.
 * That one throws whatever it finds wrong. */
#pragma once

#include "input/decoder/decoder_protocol.h"

#include <memory>
#include <string>

class DecodedFile
{
  public:
    virtual ~DecodedFile() = default;

    /* Appends to `answer`. */
    virtual void serve(const DecoderRequest &request, std::string &answer) = 0;
};

std::unique_ptr<DecodedFile> open_decoded_file(const std::string &path);

template <typename Plain> void append_bytes(std::string &answer, const Plain &value)
{
    answer.append(reinterpret_cast<const char *>(&value), sizeof value);
}
