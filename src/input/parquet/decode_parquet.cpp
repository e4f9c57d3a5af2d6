/* The decoder of Parquet, round the column readers of Arrow's libparquet. They hold a page at a time, so a
 * row group may be of any size. */
#include "input/decoder/decoder_main.h"
#include "input/parquet/parquet_protocol.h"

#include <arrow/util/key_value_metadata.h>
#include <parquet/column_reader.h>
#include <parquet/file_reader.h>
#include <parquet/metadata.h>
#include <parquet/parquet_version.h>
#include <parquet/statistics.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <vector>

#define HAS_GEOMETRY_TYPES (PARQUET_VERSION_MAJOR >= 21)
#if HAS_GEOMETRY_TYPES
#include <parquet/geospatial/statistics.h>
#endif

namespace
{

using parquet::ColumnDescriptor;
using parquet::LogicalType;

const int64_t SECONDS_PER_DAY = 86400;
const int64_t DAYS_FROM_1970_TO_2000 = 10957;
const int64_t JULIAN_DAY_OF_2000 = 2451545;

bool is_half_precision(const LogicalType &type)
{
    return type.ToString() == "Float16";
}

LeafKind kind_of(const ColumnDescriptor &leaf)
{
    const LogicalType &type = *leaf.logical_type();
    if (leaf.max_repetition_level() > 0)
        return LEAF_UNREAD;
    if (type.is_date() || type.is_timestamp() || leaf.physical_type() == parquet::Type::INT96)
        return LEAF_DATES;
    if (type.is_decimal() || is_half_precision(type))
        return LEAF_NUMBERS;
    if (type.is_string() || type.is_enum())
        return LEAF_TEXT;
#if HAS_GEOMETRY_TYPES
    if (type.is_geometry() || type.is_geography())
        return LEAF_GEOMETRY;
#endif
    switch (leaf.physical_type()) {
    case parquet::Type::BYTE_ARRAY:
        return LEAF_BYTES;
    case parquet::Type::FIXED_LEN_BYTE_ARRAY:
        return LEAF_UNREAD;
    case parquet::Type::FLOAT:
        return LEAF_SINGLES;
    default:
        return LEAF_NUMBERS;
    }
}

int64_t ticks_per_second(LogicalType::TimeUnit::unit unit)
{
    if (unit == LogicalType::TimeUnit::MILLIS)
        return 1000;
    return unit == LogicalType::TimeUnit::MICROS ? 1000000 : 1000000000;
}

/* From what a leaf stores to the number that it means. */
class Meaning
{
  public:
    explicit Meaning(const ColumnDescriptor &leaf) : length(leaf.type_length())
    {
        const LogicalType &type = *leaf.logical_type();
        is_half = is_half_precision(type);
        is_unsigned = type.is_int() && !static_cast<const parquet::IntLogicalType &>(type).is_signed();
        if (type.is_decimal())
            divisor = std::pow(10.0, leaf.type_scale());
        if (type.is_time())
            divisor =
                double(ticks_per_second(static_cast<const parquet::TimeLogicalType &>(type).time_unit()));
        if (type.is_date())
            ticks_per_day = 1;
        if (type.is_timestamp()) {
            const auto unit = static_cast<const parquet::TimestampLogicalType &>(type).time_unit();
            ticks_per_day = SECONDS_PER_DAY * ticks_per_second(unit);
        }
    }

    double of(double stored) const
    {
        return stored;
    }

    double of(int32_t stored) const
    {
        return of(is_unsigned ? int64_t(uint32_t(stored)) : int64_t(stored));
    }

    /* Whole days are kept apart, so that a midnight stays one. */
    double of(int64_t stored) const
    {
        if (ticks_per_day == 0)
            return (is_unsigned ? double(uint64_t(stored)) : double(stored)) / divisor;
        const int64_t days = stored / ticks_per_day - DAYS_FROM_1970_TO_2000;
        return double(days) + double(stored % ticks_per_day) / double(ticks_per_day);
    }

    /* Impala's and Spark's timestamp: nanoseconds, and the Julian day. */
    static double of(const parquet::Int96 &stored)
    {
        const double nanoseconds = std::ldexp(stored.value[1], 32) + stored.value[0];
        return double(stored.value[2] - JULIAN_DAY_OF_2000) + nanoseconds / (1e9 * SECONDS_PER_DAY);
    }

    double of(const parquet::FixedLenByteArray &stored) const
    {
        return is_half ? half(stored.ptr[0] | stored.ptr[1] << 8) : decimal(stored.ptr, length);
    }

    double of(const parquet::ByteArray &stored) const
    {
        return decimal(stored.ptr, stored.len);
    }

  private:
    int64_t length;
    bool is_half;
    bool is_unsigned;
    double divisor = 1;
    int64_t ticks_per_day = 0;

    /* Big-endian, in two's complement. */
    double decimal(const uint8_t *bytes, int64_t count) const
    {
        long double whole = count > 0 && bytes[0] >= 0x80 ? -1 : 0;
        for (int64_t i = 0; i < count; i++)
            whole = whole * 256 + bytes[i];
        return double(whole) / divisor;
    }

    static double half(int bits)
    {
        const int exponent = bits >> 10 & 0x1F;
        const int fraction = bits & 0x3FF;
        const double size =
            exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(fraction + 1024, exponent - 25);
        if (exponent == 0x1F)
            return NAN;
        return bits & 0x8000 ? -size : size;
    }
};

/* Calls `work` with a value of the class that stands for the leaf's physical type. */
template <typename Work> void with_type(const ColumnDescriptor &leaf, Work work)
{
    switch (leaf.physical_type()) {
    case parquet::Type::BOOLEAN:
        return work(parquet::BooleanType());
    case parquet::Type::INT32:
        return work(parquet::Int32Type());
    case parquet::Type::INT64:
        return work(parquet::Int64Type());
    case parquet::Type::INT96:
        return work(parquet::Int96Type());
    case parquet::Type::FLOAT:
        return work(parquet::FloatType());
    case parquet::Type::DOUBLE:
        return work(parquet::DoubleType());
    case parquet::Type::BYTE_ARRAY:
        return work(parquet::ByteArrayType());
    default:
        return work(parquet::FLBAType());
    }
}

/* `stored` is null for a row without a value. */
template <typename Stored>
void append_cell(const Stored *stored, const Meaning &meaning, bool, std::string &answer)
{
    append_bytes(answer, stored ? meaning.of(*stored) : double(NAN));
}

void append_cell(const parquet::ByteArray *stored, const Meaning &meaning, bool is_number,
                 std::string &answer)
{
    if (is_number)
        return append_cell<parquet::ByteArray>(stored, meaning, true, answer);
    append_bytes(answer, int64_t(stored ? stored->len : 0));
    if (stored)
        answer.append(reinterpret_cast<const char *>(stored->ptr), stored->len);
}

[[noreturn]] void refuse_short(const ColumnDescriptor &leaf)
{
    throw std::runtime_error("the column '" + leaf.name() + "' has fewer rows than its group");
}

/* Passes over `skipped` rows of a column chunk, and appends the next `count`. */
template <typename Type>
void read_rows(parquet::ColumnReader &chunk, int64_t skipped, int64_t count, std::string &answer)
{
    const int64_t batch = 4096;
    auto &reader = static_cast<parquet::TypedColumnReader<Type> &>(chunk);
    const ColumnDescriptor &leaf = *chunk.descr();
    const Meaning meaning(leaf);
    const bool is_number = kind_of(leaf) < LEAF_TEXT;
    const int16_t defined = leaf.max_definition_level();
    const auto values = std::make_unique<typename Type::c_type[]>(batch);
    std::vector<int16_t> levels(batch, defined);
    if (reader.Skip(skipped) != skipped)
        refuse_short(leaf);
    while (count > 0) {
        int64_t present = 0;
        const int64_t rows =
            reader.ReadBatch(std::min(count, batch), levels.data(), nullptr, values.get(), &present);
        if (rows == 0 || std::count(levels.begin(), levels.begin() + rows, defined) != present)
            refuse_short(leaf);
        const auto *next = values.get();
        for (int64_t i = 0; i < rows; i++)
            append_cell(levels[i] == defined ? next++ : nullptr, meaning, is_number, answer);
        count -= rows;
    }
}

void take_statistics(const parquet::ColumnChunkMetaData &chunk, const ColumnDescriptor &leaf, double range[2])
{
    const std::shared_ptr<parquet::Statistics> statistics = chunk.statistics();
    if (statistics == nullptr || !statistics->HasMinMax())
        return;
    with_type(leaf, [&](auto type) {
        const auto &typed = static_cast<const parquet::TypedStatistics<decltype(type)> &>(*statistics);
        range[0] = Meaning(leaf).of(typed.min());
        range[1] = Meaning(leaf).of(typed.max());
    });
}

#if HAS_GEOMETRY_TYPES
void take_box(const parquet::ColumnChunkMetaData &chunk, double ranges[3][2])
{
    const auto box = chunk.geo_statistics();
    for (int a = 0; a < 3 && box && box->is_valid(); a++) {
        if (box->dimension_valid()[a] && !box->dimension_empty()[a]) {
            ranges[a][0] = box->lower_bound()[a];
            ranges[a][1] = box->upper_bound()[a];
        }
    }
}

std::string system_of(const LogicalType &type)
{
    if (type.is_geography())
        return static_cast<const parquet::GeographyLogicalType &>(type).crs();
    return static_cast<const parquet::GeometryLogicalType &>(type).crs();
}
#else
void take_box(const parquet::ColumnChunkMetaData &, double[3][2])
{
}

std::string system_of(const LogicalType &)
{
    return "";
}
#endif

class ParquetFile : public DecodedFile
{
  public:
    explicit ParquetFile(const std::string &path)
    {
        parquet::ReaderProperties properties;
        properties.enable_buffered_stream();
        properties.set_buffer_size(1 << 18);
        properties.set_page_checksum_verification(true);
        file = parquet::ParquetFileReader::OpenFile(path, false, properties);
        metadata = file->metadata();
        cursors.resize(metadata->num_columns());
        count_rows();
    }

    void serve(const DecoderRequest &request, std::string &answer) override
    {
        const int leaf = int(request.subject);
        if (request.verb == PARQUET_LEAVES)
            list_leaves(answer);
        else if (request.verb == PARQUET_GEO)
            answer = stored_under("geo");
        else if (request.verb == PARQUET_CRS)
            answer = find_system(leaf);
        else if (request.verb == PARQUET_GROUPS)
            list_groups(leaf, answer);
        else
            read(leaf, request.first, std::min(request.first + request.count, starts.back()), answer);
    }

  private:
    /* Where the reading of a leaf stands. A rank takes its pieces in order, so it mostly goes on from there.
     */
    struct Cursor {
        std::shared_ptr<parquet::ColumnReader> chunk;
        int group = 0;
        int64_t row = 0;
    };

    std::unique_ptr<parquet::ParquetFileReader> file;
    std::shared_ptr<parquet::FileMetaData> metadata;
    std::vector<int64_t> starts = {0}; /* the first row of each group, and the total */
    std::vector<Cursor> cursors;

    const ColumnDescriptor &descriptor(int leaf) const
    {
        return *metadata->schema()->Column(leaf);
    }

    void count_rows()
    {
        const int64_t most_rows = int64_t(1) << 40;
        for (int g = 0; g < metadata->num_row_groups(); g++) {
            const int64_t rows = metadata->RowGroup(g)->num_rows();
            if (rows < 0 || rows > most_rows - starts.back())
                throw std::runtime_error("a row group has an impossible size");
            starts.push_back(starts.back() + rows);
        }
        if (starts.back() != metadata->num_rows())
            throw std::runtime_error("its row groups do not add up to its rows");
    }

    std::string stored_under(const std::string &key) const
    {
        const auto &pairs = metadata->key_value_metadata();
        const int place = pairs ? pairs->FindKey(key) : -1;
        return place >= 0 ? pairs->value(place) : "";
    }

    std::string find_system(int leaf) const
    {
        const std::string system = system_of(*descriptor(leaf).logical_type());
        const std::string scheme = system.substr(0, system.find(':') + 1);
        const std::string rest = system.substr(scheme.size());
        if (scheme == "projjson:")
            return stored_under(rest);
        if (scheme == "srid:")
            return "EPSG:" + rest;
        return system.empty() ? "EPSG:4326" : system;
    }

    void list_leaves(std::string &answer) const
    {
        for (int c = 0; c < metadata->num_columns(); c++) {
            ParquetLeaf leaf = {kind_of(descriptor(c)), ""};
            descriptor(c).path()->ToDotString().copy(leaf.path, sizeof leaf.path - 1);
            append_bytes(answer, leaf);
        }
    }

    void list_groups(int leaf, std::string &answer) const
    {
        const LeafKind kind = kind_of(descriptor(leaf));
        for (int g = 0; g < metadata->num_row_groups(); g++) {
            const auto rows = metadata->RowGroup(g);
            ParquetGroup group = {rows->num_rows(),
                                  {{-HUGE_VAL, HUGE_VAL}, {-HUGE_VAL, HUGE_VAL}, {-HUGE_VAL, HUGE_VAL}}};
            if (kind == LEAF_GEOMETRY)
                take_box(*rows->ColumnChunk(leaf), group.ranges);
            else if (kind < LEAF_TEXT)
                take_statistics(*rows->ColumnChunk(leaf), descriptor(leaf), group.ranges[0]);
            append_bytes(answer, group);
        }
    }

    void read(int leaf, int64_t first, int64_t end, std::string &answer)
    {
        while (first < end) {
            const int group = int(std::upper_bound(starts.begin(), starts.end(), first) - starts.begin() - 1);
            const int64_t count = std::min(end, starts[group + 1]) - first;
            /* A failure leaves no cursor behind. */
            Cursor cursor = std::move(cursors[leaf]);
            if (cursor.chunk == nullptr || cursor.group != group || cursor.row > first)
                cursor = {file->RowGroup(group)->Column(leaf), group, starts[group]};
            with_type(descriptor(leaf), [&](auto type) {
                read_rows<decltype(type)>(*cursor.chunk, first - cursor.row, count, answer);
            });
            first += count;
            cursors[leaf] = {cursor.chunk, group, first};
        }
    }
};

} // namespace

std::unique_ptr<DecodedFile> open_decoded_file(const std::string &path)
{
    return std::make_unique<ParquetFile>(path);
}
