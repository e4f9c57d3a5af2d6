/* The decoder of LAZ, round LASzip.
 *
 * LAZ has no checksums, but the arithmetic decoder of a sound chunk ends exactly on its last byte. LASzip
 * notices one that runs over. Here are the checks for one that stops short. */
#include "input/decoder/decoder_main.h"
#include "input/las/laz_protocol.h"
#include "input/las/laz_stream.h"

#include <cmath>
#include <cstring>
#include <endian.h>
#include <istream>
#include <stdexcept>
#include <unistd.h>

using std::istream; // LASzip's header assumes it
#include <laszip/laszip_api.h>

namespace
{

static_assert(LAYER_Z == laszip_DECOMPRESS_SELECTIVE_Z && LAYER_TIME == laszip_DECOMPRESS_SELECTIVE_GPS_TIME);

enum { FIRST_LAYERED_FORMAT = 6, TABLE_POINTER_BYTES = 8, AT_POINTS_START = 96, AT_POINT_FORMAT = 104 };

/* A pass of LASzip over the file, which decodes some of the layers. */
class Pass
{
  public:
    Pass(LazStream &bytes, int64_t wanted) : Pass(wanted, &bytes)
    {
        stream.seekg(0);
        check(laszip_open_reader_stream(zip.get(), stream, &is_compressed));
    }

    /* LASzip reads a file of its own a tenth faster than a stream. */
    Pass(const std::string &path, int64_t wanted) : Pass(wanted, nullptr)
    {
        check(laszip_open_reader(zip.get(), path.c_str(), &is_compressed));
    }

    bool is_like(int64_t wanted, bool must_watch) const
    {
        return layers == wanted && is_watched == must_watch;
    }

    const laszip_header &header() const
    {
        return *own_header;
    }

    const laszip_point &point() const
    {
        return *own_point;
    }

    /* Decodes the point of that index. False if that fails. */
    bool reach(int64_t index)
    {
        if (index == current)
            return true;
        const bool is_next = index == current + 1 || laszip_seek_point(zip.get(), index) == 0;
        current = index;
        return is_next && laszip_read_point(zip.get()) == 0;
    }

  private:
    struct Release {
        void operator()(laszip_POINTER pointer) const
        {
            laszip_close_reader(pointer);
            laszip_destroy(pointer);
        }
    };

    const int64_t layers;
    const bool is_watched;
    laszip_header *own_header = nullptr;
    laszip_point *own_point = nullptr;
    std::istream stream;
    std::unique_ptr<void, Release> zip;
    laszip_BOOL is_compressed = 0;
    int64_t current = -1;

    Pass(int64_t wanted, LazStream *bytes) : layers(wanted), is_watched(bytes != nullptr), stream(bytes)
    {
        laszip_POINTER created = nullptr;
        if (laszip_create(&created) != 0)
            throw std::bad_alloc();
        zip.reset(created);
        check(laszip_decompress_selective(created, static_cast<laszip_U32>(layers)));
        check(laszip_get_header_pointer(created, &own_header));
        check(laszip_get_point_pointer(created, &own_point));
    }

    void check(laszip_I32 code)
    {
        laszip_CHAR *complaint = nullptr;
        if (code != 0 && laszip_get_error(zip.get(), &complaint) == 0)
            throw std::runtime_error(complaint);
    }
};

/* Writes the fields of a record one after the other, little-endian. */
class Packer
{
  public:
    explicit Packer(char *start) : at(start)
    {
    }

    void put(uint64_t bits, int bytes)
    {
        const uint64_t stored = htole64(bits);
        memcpy(at, &stored, bytes);
        at += bytes;
    }

  private:
    char *at;
};

void pack_legacy_fields(const laszip_point &point, Packer &record)
{
    const int direction = point.scan_direction_flag << 6 | point.edge_of_flight_line << 7;
    const int flags = point.synthetic_flag << 5 | point.keypoint_flag << 6 | point.withheld_flag << 7;
    record.put(point.return_number | point.number_of_returns << 3 | direction, 1);
    record.put(point.classification | flags, 1);
    record.put(static_cast<uint8_t>(point.scan_angle_rank), 1);
    record.put(point.user_data, 1);
}

void pack_extended_fields(const laszip_point &point, Packer &record)
{
    const int direction = point.scan_direction_flag << 6 | point.edge_of_flight_line << 7;
    record.put(point.extended_return_number | point.extended_number_of_returns << 4, 1);
    record.put(point.extended_classification_flags | point.extended_scanner_channel << 4 | direction, 1);
    record.put(point.extended_classification, 1);
    record.put(point.user_data, 1);
    record.put(point.extended_scan_angle, 2);
}

/* All but the wave packet, which drape does not read. */
void pack(const laszip_point &point, int format, char *start, int length)
{
    static const int colours[] = {0, 0, 3, 3, 0, 3, 0, 3, 4, 0, 4};
    Packer record(start);
    record.put(point.X, 4);
    record.put(point.Y, 4);
    record.put(point.Z, 4);
    record.put(point.intensity, 2);
    if (format < FIRST_LAYERED_FORMAT)
        pack_legacy_fields(point, record);
    else
        pack_extended_fields(point, record);
    record.put(point.point_source_ID, 2);
    uint64_t time = 0;
    memcpy(&time, &point.gps_time, sizeof time);
    if (format != 0 && format != 2)
        record.put(time, 8);
    for (int c = 0; c < colours[format]; c++)
        record.put(point.rgb[c], 2);
    std::copy_n(point.extra_bytes, point.num_extra_bytes, start + length - point.num_extra_bytes);
}

bool is_within(laszip_I32 stored, double scale, double offset, double least, double most)
{
    const double number = stored * scale + offset;
    return !(least < most) || (number >= least - std::fabs(scale) && number <= most + std::fabs(scale));
}

bool is_within_bounds(const Pass &pass)
{
    const laszip_header &box = pass.header();
    return is_within(pass.point().X, box.x_scale_factor, box.x_offset, box.min_x, box.max_x) &&
           is_within(pass.point().Y, box.y_scale_factor, box.y_offset, box.min_y, box.max_y) &&
           is_within(pass.point().Z, box.z_scale_factor, box.z_offset, box.min_z, box.max_z);
}

[[noreturn]] void refuse_chunk(int64_t point)
{
    throw std::runtime_error("the chunk of point " + std::to_string(point + 1) + " does not decode");
}

class LazFile : public DecodedFile
{
  public:
    explicit LazFile(std::string file) : path(std::move(file))
    {
        if (bytes.open(path, std::ios::in | std::ios::binary) == nullptr)
            throw std::runtime_error("it cannot be opened");
        mend_wave_packet_version();
        pass = std::make_unique<Pass>(bytes, ALL_LAYERS);
        const laszip_header &header = pass->header();
        format = header.point_data_format;
        record_length = header.point_data_record_length;
        points_start = bytes.position();
        points = header.number_of_point_records;
        if (points == 0)
            points = static_cast<int64_t>(header.extended_number_of_point_records);
    }

    void serve(const DecoderRequest &request, std::string &answer) override
    {
        const int64_t end = request.first + request.count;
        int64_t stray = end;
        start_pass(request.subject, end);
        answer.resize(request.count * record_length);
        for (int64_t i = request.first; i < end; i++) {
            reach(i);
            pack(pass->point(), format, &answer[(i - request.first) * record_length], record_length);
            if (format >= FIRST_LAYERED_FORMAT && stray == end && !is_within_bounds(*pass))
                stray = i;
        }
        if (format < FIRST_LAYERED_FORMAT)
            check_end(end);
        else if (stray < end)
            check_layers(stray);
    }

  private:
    const std::string path;
    LazStream bytes;
    std::unique_ptr<Pass> pass;
    int format;
    int record_length;
    int64_t points_start;
    int64_t points;

    /* The stream serves the checks of layered chunks, and of the end of the file. It also outlasts the name
     * of an unpacked copy. */
    void start_pass(int64_t layers, int64_t end)
    {
        const bool must_watch = format >= FIRST_LAYERED_FORMAT || end == points || bytes.has_patch() ||
                                access(path.c_str(), R_OK) != 0;
        if (pass && pass->is_like(layers, must_watch))
            return;
        pass = must_watch ? std::make_unique<Pass>(bytes, layers) : std::make_unique<Pass>(path, layers);
    }

    void reach(int64_t index)
    {
        const bool is_decoded = pass->reach(index);
        if (bytes.has_met_end())
            throw std::runtime_error("it ends too early");
        if (!is_decoded)
            refuse_chunk(index);
    }

    uint64_t number_at(int64_t start, int length)
    {
        uint64_t number = 0;
        bytes.pubseekpos(start, std::ios::in);
        for (int i = 0; i < length; i++)
            number |= uint64_t(uint8_t(bytes.sbumpc())) << 8 * i;
        return number;
    }

    /* lazrs calls its wave packets version 2, which LASzip refuses. They are those of version 1. */
    void mend_wave_packet_version()
    {
        const std::string item("\x09\0\x1D\0\x02\0", 6); /* its type, size and version */
        std::string records(std::min<uint64_t>(number_at(AT_POINTS_START, 4), 1 << 24), '\0');
        bytes.pubseekpos(0, std::ios::in);
        bytes.sgetn(records.data(), std::streamsize(records.size()));
        const size_t place = records.find(item, records.find("laszip encoded"));
        const uint64_t format_bits = number_at(AT_POINT_FORMAT, 1) & 0x3F;
        if (place == std::string::npos || (format_bits != 4 && format_bits != 5))
            return;
        bytes.set_patch(int64_t(place) + 4, {1});
    }

    /* On entering a chunk, LASzip checks where the one before it ended. The last ends at the chunk table,
     * where a file has one. */
    void check_end(int64_t end)
    {
        if (end < points) {
            if (!pass->reach(end))
                refuse_chunk(end - 1);
            return;
        }
        pass.reset();
        const int64_t stop = bytes.position();
        const auto table = static_cast<int64_t>(number_at(points_start, TABLE_POINTER_BYTES));
        const int64_t length = bytes.pubseekoff(0, std::ios::end, std::ios::in);
        const int64_t empty_chunk = 8; /* which some writers append */
        if (stop + empty_chunk < table && table < length)
            refuse_chunk(end - 1);
    }

    int64_t find_chunk(int64_t point)
    {
        Pass search(bytes, LAYER_XY);
        search.reach(0);
        bytes.forget_blocks();
        search.reach(point);
        return bytes.first_block() == LazStream::NOWHERE ? points_start + TABLE_POINTER_BYTES
                                                         : bytes.first_block();
    }

    bool decodes_to_end_of_chunk(int64_t point, int64_t layers)
    {
        Pass trial(bytes, layers);
        bool is_decoded = trial.reach(point);
        bytes.forget_blocks();
        while (is_decoded && bytes.first_block() == LazStream::NOWHERE && ++point < points)
            is_decoded = trial.reach(point);
        return is_decoded || bytes.first_block() != LazStream::NOWHERE;
    }

    /* Shows LASzip a layer whose last bytes belong to the next one. */
    bool has_bytes_to_spare(int64_t point, int64_t layer, int64_t size_place)
    {
        const uint64_t spare = 2;
        const uint64_t own = number_at(size_place, 4);
        const uint64_t next = number_at(size_place + 4, 4);
        if (own <= 4 * spare)
            return false;
        std::string sizes(8, '\0');
        Packer patched(sizes.data());
        patched.put(own - spare, 4);
        patched.put(next + spare, 4);
        bytes.set_patch(size_place, sizes);
        const bool is_decoded = decodes_to_end_of_chunk(point, layer);
        bytes.set_patch(0, {});
        return is_decoded;
    }

    /* A point outside the header's bounds comes of damage, or of bounds that are stale. A chunk starts with
     * its first point, its count, and the sizes of its layers. */
    void check_layers(int64_t point)
    {
        pass.reset();
        const int64_t sizes = find_chunk(point) + record_length + 4;
        if (has_bytes_to_spare(point, LAYER_XY, sizes) || has_bytes_to_spare(point, LAYER_Z, sizes + 4))
            refuse_chunk(point);
    }
};

} // namespace

std::unique_ptr<DecodedFile> open_decoded_file(const std::string &path)
{
    return std::make_unique<LazFile>(path);
}
