/* The passes over a record, and its attributes. */
#include "base/io/record.h"

#include "base/core/random.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool record_note(Record *record, Status status)
{
    if (record->status == DRAPE_OK)
        record->status = status;
    return record->status == DRAPE_OK;
}

static void note_missing(Record *record, const char *name)
{
    if (record->status == DRAPE_OK)
        record->status = REFUSE("%s: its '%s' is missing or wrong", record->file.path, name);
}

void record_numbers(Record *record, const char *name, double *numbers, int count)
{
    if (record->pass == RECORD_DEFINE)
        nc_writer_numbers(&record->writer, NC_GLOBAL, name, count, numbers);
    if (record->pass == RECORD_READ &&
        ncfile_numbers(record->file.id, NC_GLOBAL, name, numbers, count) != count)
        note_missing(record, name);
    uint64_t hash = hash_bytes(0, name, strlen(name));
    /* Processors differ in the bits of a NaN, so those are not hashed. */
    for (int i = 0; i < count; i++) {
        if (isnan(numbers[i]))
            hash = random_mix(hash);
        else
            hash = hash_number(hash, numbers[i]);
    }
    record->shared_sum += hash;
}

void record_number(Record *record, const char *name, double *number)
{
    record_numbers(record, name, number, 1);
}

int64_t record_count(Record *record, const char *name, int64_t count, int64_t most)
{
    double number = (double)count;
    record_number(record, name, &number);
    if (number >= 0 && number <= (double)most)
        return (int64_t)number;
    note_missing(record, name);
    return count;
}

int record_choice(Record *record, const char *name, int choice, int most)
{
    return (int)record_count(record, name, choice, most);
}

void record_flag(Record *record, const char *name, bool *flag)
{
    *flag = record_count(record, name, *flag, 1) > 0;
}

void record_text(Record *record, const char *name, Text *text)
{
    if (record->pass == RECORD_DEFINE)
        nc_writer_text(&record->writer, NC_GLOBAL, name, text_string(text));
    if (record->pass == RECORD_READ) {
        text_clear(text);
        ncfile_text(record->file.id, NC_GLOBAL, name, text);
    }
    record->shared_sum +=
        hash_bytes(hash_bytes(0, name, strlen(name)), text_string(text), (size_t)text->length);
}

void record_string(Record *record, const char *name, char *string, size_t capacity)
{
    SCOPED(text_free) Text text = {0};
    text_add(&text, "%s", string);
    record_text(record, name, &text);
    if (record_note(record, text.status))
        string_copy(string, capacity, text_string(&text));
}

void record_optional_string(Record *record, const char *name, char *string, size_t capacity)
{
    const uint64_t sum_without = record->shared_sum;
    record_string(record, name, string, capacity);
    if (string[0] == '\0')
        record->shared_sum = sum_without;
}

void record_digest(Record *record, const char *name, uint64_t *digest)
{
    char digits[17];
    snprintf(digits, sizeof digits, "%016" PRIx64, *digest);
    record_string(record, name, digits, sizeof digits);
    *digest = strtoull(digits, NULL, 16);
}

void record_checked(Record *record, const char *name, RecordContents *items, void *context)
{
    const uint64_t sum_before = record->shared_sum;
    items(record, context);
    const uint64_t sum_after = record->shared_sum;
    const uint64_t found = sum_after - sum_before;
    uint64_t stored = found;
    if (record->pass != RECORD_READ || nc_inq_attid(record->file.id, NC_GLOBAL, name, NULL) == NC_NOERR)
        record_digest(record, name, &stored);
    record->shared_sum = sum_after;
    if (stored != found && record->status == DRAPE_OK)
        record->status = REFUSE("%s: its checksum shows damage", record->file.path);
}

static void run_pass(Record *record, RecordPass pass, RecordContents *contents, void *context)
{
    record->pass = pass;
    record->shared_sum = 0;
    record->own_sum = 0;
    record->array_count = 0;
    contents(record, context);
}

static uint64_t checksum_of(Record *record)
{
    MPI_Allreduce(MPI_IN_PLACE, &record->own_sum, 1, MPI_UINT64_T, MPI_SUM, record->comm->mpi);
    return record->shared_sum + record->own_sum;
}

typedef struct FormatAttribute {
    char name[64];
} FormatAttribute;

static FormatAttribute format_attribute(const RecordKind *kind)
{
    FormatAttribute attribute;
    snprintf(attribute.name, sizeof attribute.name, "drape_%s", kind->name);
    return attribute;
}

static void record_free(Record *record)
{
    nc_writer_free(&record->writer);
    ncfile_free(&record->file);
}

Status record_write(const RecordKind *kind, const Comm *comm, const StagedFile *staged,
                    RecordContents *contents, void *context)
{
    SCOPED(record_free) Record record = {.format = kind->format, .comm = comm, .file.path = staged->path};
    run_pass(&record, RECORD_MEASURE, contents, context);
    TRY(comm_agree(comm, record.status));
    uint64_t checksum = checksum_of(&record);
    TRY(nc_writer_create(&record.writer, comm, staged));
    nc_writer_integer(&record.writer, NC_GLOBAL, format_attribute(kind).name, kind->format);
    run_pass(&record, RECORD_DEFINE, contents, context);
    record_digest(&record, "checksum", &checksum);
    TRY(nc_writer_begin_data(&record.writer));
    run_pass(&record, RECORD_WRITE, contents, context);
    TRY(comm_agree(comm, record.status));
    return nc_writer_close(&record.writer);
}

static double format_of(const RecordKind *kind, const NcFile *file)
{
    double format = 0;
    ncfile_numbers(file->id, NC_GLOBAL, format_attribute(kind).name, &format, 1);
    return format;
}

bool record_recognise(const RecordKind *kind, const char *path)
{
    SCOPED(ncfile_free) NcFile file = {0};
    return ncfile_open(&file, path) == DRAPE_OK && format_of(kind, &file) > 0;
}

/* Replaces the remedy in the message of a refusal by that for this kind of record. */
static Status add_remedy(const RecordKind *kind, Status status)
{
    if (status != DRAPE_BAD_INPUT)
        return status;
    char cause[MESSAGE_CAPACITY];
    string_copy(cause, sizeof cause, error_message());
    cause[strcspn(cause, ";")] = '\0';
    return REFUSE("%s; it is no sound %s, so %s", cause, kind->name, kind->remedy);
}

static Status read_contents(Record *record, const RecordKind *kind, const char *path,
                            RecordContents *contents, void *context)
{
    TRY(add_remedy(kind, ncfile_open(&record->file, path)));
    const double format = format_of(kind, &record->file);
    if (format == 0)
        return REFUSE("%s: is not a %s of drape; %s", path, kind->name, kind->remedy);
    if (!(format >= 1 && format <= kind->format))
        return REFUSE("%s: has %s format %g, which is newer than this drape; upgrade it", path, kind->name,
                      format);
    record->format = (int)format;
    run_pass(record, RECORD_READ, contents, context);
    return add_remedy(kind, record->status);
}

Status record_peek(const RecordKind *kind, const char *path, RecordContents *contents, void *context)
{
    SCOPED(record_free) Record record = {0};
    return read_contents(&record, kind, path, contents, context);
}

Status record_read(const RecordKind *kind, const Comm *comm, const char *path, RecordContents *contents,
                   void *context)
{
    SCOPED(record_free) Record record = {.comm = comm};
    TRY(comm_agree(comm, read_contents(&record, kind, path, contents, context)));
    const uint64_t found = checksum_of(&record);
    uint64_t stored = 0;
    record_digest(&record, "checksum", &stored);
    if (comm_any(comm, found != stored))
        return add_remedy(kind, REFUSE("%s: its checksum shows damage", path));
    return DRAPE_OK;
}
