#include "input/las/laz_points.h"

#include "base/core/little_endian.h"
#include "input/las/copc.h"
#include "input/las/laz_protocol.h"

#include <inttypes.h>

/* Where the fields of LASzip's record start. */
enum { AT_COMPRESSOR = 0, AT_CHUNK_POINTS = 12, SHORTEST_RECORD = 34 };

enum { UNCHUNKED = 1, TABLE_AT_END = -1, TABLE_HEAD_BYTES = 8 };
enum { LEAST_PIECE = 1 << 15, LARGEST_PIECE_BYTES = 16 << 20 };
static const int64_t VARIABLE_CHUNKS = UINT32_MAX;

static bool has_chunks(const LasHeader *header)
{
    return load_u16(header->compression.data + AT_COMPRESSOR) != UNCHUNKED;
}

static int64_t chunk_points(const LasHeader *header)
{
    return has_chunks(header) ? load_u32(header->compression.data + AT_CHUNK_POINTS) : VARIABLE_CHUNKS;
}

static Status read_pointer(Bytes *bytes, int64_t place, int64_t *pointer)
{
    char stored[8] = {0};
    TRY(bytes_read(bytes, place, sizeof stored, stored, &(int64_t){0}));
    *pointer = (int64_t)load_u64(stored);
    return DRAPE_OK;
}

/* The table follows the points. A writer that cannot seek puts the pointer to it at the very end. */
static Status check_chunk_table(const LasHeader *header, Bytes *bytes)
{
    int64_t table = 0;
    TRY(read_pointer(bytes, header->points_start, &table));
    if (table == TABLE_AT_END)
        TRY(read_pointer(bytes, bytes->length - 8, &table));
    if (table <= header->points_start || table > bytes->length - TABLE_HEAD_BYTES)
        return las_refuse_damaged(bytes, "has no table of its LAZ chunks");
    return DRAPE_OK;
}

Status laz_open(Decoder *decoder, const LasHeader *header, Reader *reader)
{
    TRY(bytes_measure(&reader->bytes));
    if (header->compression.length < SHORTEST_RECORD || chunk_points(header) == 0)
        return las_refuse_damaged(&reader->bytes, "is marked as LAZ, and has no sound record of LASzip's");
    if (header->point_count > UINT32_MAX)
        return REFUSE("%s: counts %" PRId64 " points, and LASzip can seek among 2^32; cut it into tiles",
                      reader->path, header->point_count);
    if (has_chunks(header) && header->point_count > 0)
        TRY(check_chunk_table(header, &reader->bytes));
    return decoder_open(decoder, &LAZ_DECODER, reader->local_path, reader->path);
}

Status laz_list_pieces(const LasHeader *header, Reader *reader)
{
    const int64_t chunk = chunk_points(header);
    const int64_t most = LARGEST_PIECE_BYTES / header->record_length;
    /* A tool that does not know COPC may copy its record into a file of even chunks. */
    if (header->octree.length > 0 && chunk == VARIABLE_CHUNKS)
        return copc_list_pieces(header, reader, most);
    const int64_t whole_chunks = chunk * divide_up(LEAST_PIECE, chunk);
    return piece_index_add(&reader->index, piece_unbounded(header->point_count), 1,
                           min64(whole_chunks, most));
}

/* By its place in a record of the formats 6 to 10. */
static int64_t layer_of(const LasField *field)
{
    static const struct {
        int end;
        int layer;
    } layers[] = {{8, LAYER_XY},      {12, LAYER_Z},     {14, LAYER_INTENSITY}, {15, LAYER_XY},
                  {16, LAYER_FLAGS},  {17, LAYER_CLASS}, {18, LAYER_USER_DATA}, {20, LAYER_SCAN_ANGLE},
                  {22, LAYER_SOURCE}, {30, LAYER_TIME}};
    for (int i = 0; i < COUNT_OF(layers); i++)
        if (field->place < layers[i].end)
            return layers[i].layer;
    return ALL_LAYERS;
}

Status laz_read(Decoder *decoder, const LasFields *fields, const Reader *reader, const Piece *piece)
{
    DecoderRequest request = {
        .verb = LAZ_READ, .subject = LAYER_Z, .first = piece->first, .count = piece->rows};
    for (int k = 0; k < reader->chosen_count; k++)
        request.subject |= layer_of(&fields->items[reader->chosen[k]]);
    return decoder_ask(decoder, request);
}
