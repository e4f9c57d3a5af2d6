#include "base/io/checkpoint.h"

#include "base/core/log.h"
#include "base/core/stopwatch.h"
#include "base/mpi/interrupt.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const RecordKind KIND = {"checkpoint", 2, "delete it, or give --checkpoint another folder"};
static const char STATE[] = "drape-state";
static const char STEP[] = "drape-step-";
static const double WORK_PER_SAVE = 50;

typedef struct Path {
    char text[PATH_MAX];
} Path;

static Path path_of(const Checkpoint *checkpoint, const char *prefix, const char *name)
{
    Path path;
    snprintf(path.text, sizeof path.text, "%s/%s%s.nc", checkpoint->folder, prefix, name);
    return path;
}

/* ---- The folder ---- */

static Status make_folder(const char *folder)
{
    char path[PATH_MAX];
    string_copy(path, sizeof path, folder);
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, 0777);
        *slash = '/';
    }
    if ((mkdir(path, 0777) == 0 || errno == EEXIST) &&
        access(strncat(path, "/.", sizeof path - strlen(path) - 1), W_OK) == 0)
        return DRAPE_OK;
    return REFUSE("--checkpoint %s: cannot write there: %s; name a folder that all ranks share", folder,
                  strerror(errno));
}

/* Two fits at once would remove and replace each other's records. */
static Status claim_folder(Checkpoint *checkpoint)
{
    TRY(make_folder(checkpoint->folder));
    if (folder_lock_take(&checkpoint->lock, checkpoint->folder))
        return DRAPE_OK;
    return REFUSE("--checkpoint %s: another fit is using this folder; wait for it, or give each its own",
                  checkpoint->folder);
}

/* The folder may hold the user's files too. */
static Status remove_records(const Checkpoint *checkpoint, const char *prefix)
{
    DIR *folder = checkpoint->comm->rank == 0 ? opendir(checkpoint->folder) : NULL;
    int code = 0;
    for (const struct dirent *entry = NULL; folder && (entry = readdir(folder)) != NULL;) {
        if (strncmp(entry->d_name, prefix, strlen(prefix)) == 0 && string_ends_with(entry->d_name, ".nc") &&
            unlinkat(dirfd(folder), entry->d_name, 0) != 0)
            code = errno;
    }
    if (folder)
        closedir(folder);
    return comm_agree(checkpoint->comm, code == 0 ? DRAPE_OK
                                                  : FAIL("%s: cannot remove an old record: %s",
                                                         checkpoint->folder, strerror(code)));
}

static bool exists(const Checkpoint *checkpoint, const Path *path)
{
    return comm_any(checkpoint->comm, checkpoint->comm->rank == 0 && access(path->text, F_OK) == 0);
}

/* ---- What a record belongs to ---- */

/* The first line of one list that the other lacks, or NULL. */
static const char *line_missing(const char *list, const char *other)
{
    for (const char *line = list; *line; line += strcspn(line, "\n") + 1) {
        const size_t length = strcspn(line, "\n") + 1;
        const char *match = other;
        while (*match && strncmp(match, line, length) != 0)
            match += strcspn(match, "\n") + (strchr(match, '\n') != NULL);
        if (*match == '\0' || line[length - 1] == '\0')
            return line;
    }
    return NULL;
}

typedef struct Label {
    Text options;
    uint64_t data;
    bool is_complete;
    RecordContents *contents; /* of the rest of the record, or NULL */
    void *context;
} Label;

static void label_free(Label *label)
{
    text_free(&label->options);
}

static void list_label(Record *record, void *context)
{
    Label *label = context;
    record_text(record, "options", &label->options);
    record_digest(record, "data", &label->data);
    record_flag(record, "complete", &label->is_complete);
    if (label->contents)
        label->contents(record, label->context);
}

static Status compare_label(const Checkpoint *checkpoint, const Label *label, bool with_data)
{
    const char *theirs = text_string(&label->options);
    const char *ours = text_string(&checkpoint->options);
    const char *line = line_missing(theirs, ours) ? line_missing(theirs, ours) : line_missing(ours, theirs);
    if (line)
        return REFUSE("%s: holds the checkpoint of a fit that differs in --%.*s", checkpoint->folder,
                      (int)strcspn(line, " \n"), line);
    if (with_data && label->data != checkpoint->data)
        return REFUSE("%s: holds the checkpoint of a fit of other inputs", checkpoint->folder);
    return DRAPE_OK;
}

/* Finished work of another kind is dropped, and unfinished work is spared. */
static Status check_label(Checkpoint *checkpoint, const Path *path, bool with_data)
{
    SCOPED(label_free) Label label = {0};
    TRY(comm_agree(checkpoint->comm, record_peek(&KIND, path->text, list_label, &label)));
    if (compare_label(checkpoint, &label, with_data) == DRAPE_OK)
        return DRAPE_OK;
    char cause[MESSAGE_CAPACITY];
    string_copy(cause, sizeof cause, error_message());
    if (!label.is_complete)
        return REFUSE("%s; repeat that fit, or %s", cause, KIND.remedy);
    log_warning("%s; that fit had finished, so this one starts afresh", cause);
    checkpoint->has_state = false;
    TRY(remove_records(checkpoint, STEP));
    return remove_records(checkpoint, STATE);
}

Status checkpoint_open(Checkpoint *checkpoint, const Comm *comm, const CheckpointSettings *settings)
{
    *checkpoint = (Checkpoint){.comm = comm,
                               .folder = settings->folder,
                               .interval = settings->interval,
                               .last_save = clock_seconds()};
    if (settings->folder == NULL)
        return DRAPE_OK;
    interrupt_listen();
    text_add(&checkpoint->options, "%s", text_string(&settings->options));
    TRY(comm_share_text(comm, &checkpoint->options));
    TRY(comm_agree(comm, comm->rank == 0 ? claim_folder(checkpoint) : DRAPE_OK));
    const Path state = path_of(checkpoint, STATE, "");
    checkpoint->has_state = exists(checkpoint, &state);
    return checkpoint->has_state ? check_label(checkpoint, &state, false) : checkpoint_drop_steps(checkpoint);
}

/* ---- Records ---- */

static Status save(Checkpoint *checkpoint, const Path *path, RecordContents *contents, void *context)
{
    const Comm *comm = checkpoint->comm;
    const double start = clock_seconds();
    SCOPED(label_free)
    Label label = {.data = checkpoint->data,
                   .is_complete = checkpoint->is_complete,
                   .contents = contents,
                   .context = context};
    SCOPED(staged_free) StagedFile staged = {0};
    text_add(&label.options, "%s", text_string(&checkpoint->options));
    TRY(staged_create(&staged, comm, path->text));
    TRY(record_write(&KIND, comm, &staged, list_label, &label));
    TRY(staged_sync(&staged, comm));
    TRY(staged_commit(&staged, comm));
    checkpoint->last_save = clock_seconds();
    checkpoint->save_seconds = checkpoint->last_save - start;
    log_detail("saved %s in %.3f s", path->text, checkpoint->save_seconds);
    return DRAPE_OK;
}

static Status load(const Checkpoint *checkpoint, const Path *path, RecordContents *contents, void *context)
{
    SCOPED(label_free) Label label = {.contents = contents, .context = context};
    TRY(record_read(&KIND, checkpoint->comm, path->text, list_label, &label));
    if (compare_label(checkpoint, &label, true) == DRAPE_OK)
        return DRAPE_OK;
    return REFUSE("%s: belongs to another fit; %s", path->text, KIND.remedy);
}

Status checkpoint_load_state(Checkpoint *checkpoint, bool *found)
{
    *found = false;
    if (!checkpoint_is_on(checkpoint) || !checkpoint->has_state)
        return DRAPE_OK;
    const Path path = path_of(checkpoint, STATE, "");
    TRY(check_label(checkpoint, &path, true));
    *found = checkpoint->has_state;
    return *found ? load(checkpoint, &path, checkpoint->state, checkpoint->state_context) : DRAPE_OK;
}

Status checkpoint_peek_state(Checkpoint *checkpoint, RecordContents *contents, void *context)
{
    if (!checkpoint_is_on(checkpoint) || !checkpoint->has_state)
        return DRAPE_OK;
    const Path path = path_of(checkpoint, STATE, "");
    TRY(check_label(checkpoint, &path, true));
    return checkpoint->has_state
               ? comm_agree(checkpoint->comm, record_peek(&KIND, path.text, contents, context))
               : DRAPE_OK;
}

Status checkpoint_save_state(Checkpoint *checkpoint)
{
    if (!checkpoint_is_on(checkpoint) || checkpoint->state == NULL)
        return DRAPE_OK;
    const Path path = path_of(checkpoint, STATE, "");
    return save(checkpoint, &path, checkpoint->state, checkpoint->state_context);
}

bool checkpoint_is_due(const Checkpoint *checkpoint)
{
    if (!checkpoint_is_on(checkpoint))
        return false;
    const double interval =
        isnan(checkpoint->interval) ? WORK_PER_SAVE * checkpoint->save_seconds : checkpoint->interval;
    return comm_any(checkpoint->comm,
                    checkpoint->comm->rank == 0 && clock_seconds() - checkpoint->last_save >= interval);
}

Status checkpoint_offer(Checkpoint *checkpoint)
{
    if (!checkpoint_is_on(checkpoint))
        return DRAPE_OK;
    TRY(interrupt_check(checkpoint->comm->mpi));
    return checkpoint_is_due(checkpoint) ? checkpoint_save_state(checkpoint) : DRAPE_OK;
}

Status checkpoint_save_step(Checkpoint *checkpoint, const char *name, RecordContents *contents, void *context)
{
    if (!checkpoint_is_on(checkpoint))
        return DRAPE_OK;
    const Path path = path_of(checkpoint, STEP, name);
    return save(checkpoint, &path, contents, context);
}

Status checkpoint_load_step(Checkpoint *checkpoint, const char *name, RecordContents *contents, void *context,
                            bool *found)
{
    *found = false;
    if (!checkpoint_is_on(checkpoint))
        return DRAPE_OK;
    const Path path = path_of(checkpoint, STEP, name);
    *found = exists(checkpoint, &path);
    return *found ? load(checkpoint, &path, contents, context) : DRAPE_OK;
}

Status checkpoint_drop_steps(const Checkpoint *checkpoint)
{
    return checkpoint_is_on(checkpoint) ? remove_records(checkpoint, STEP) : DRAPE_OK;
}

Status checkpoint_complete(Checkpoint *checkpoint)
{
    checkpoint->is_complete = true;
    TRY(checkpoint_save_state(checkpoint));
    return checkpoint_drop_steps(checkpoint);
}

void checkpoint_free(Checkpoint *checkpoint)
{
    if (checkpoint->folder)
        interrupt_ignore();
    folder_lock_free(&checkpoint->lock);
    text_free(&checkpoint->options);
}
