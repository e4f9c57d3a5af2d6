/* The compressed points of a LAZ file, which a decoder unpacks into LAS records. */
#pragma once

#include "input/decoder/decoder.h"
#include "input/las/las_fields.h"

/* Checks that the file is whole, and opens it. */
Status laz_open(Decoder *decoder, const LasHeader *header, Reader *reader);

/* Fills the reader's index with pieces of whole chunks, as far as the chunks are known. */
Status laz_list_pieces(const LasHeader *header, Reader *reader);

/* Leaves the records in the decoder's answer. Only the chosen fields are sure to be set. */
Status laz_read(Decoder *decoder, const LasFields *fields, const Reader *reader, const Piece *piece);
