/* Error handling and the release of resources, throughout drape.
 *
 * A function that can fail records one message and returns a Status, which callers pass up with TRY. An
 * object starts as {0}, and its `_free` function accepts any partly built state. A local object is declared
 * SCOPED, so that every return releases it. An invariant gets an assertion, which only the tests' build has.
 */
#pragma once

#include "drape/drape.h"

#include <assert.h>
#include <stddef.h>

typedef DrapeStatus Status;

enum { MESSAGE_CAPACITY = 4096 };

#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))
#define SCOPED(release) __attribute__((cleanup(release)))
#define COUNT_OF(array) ((int)(sizeof(array) / sizeof *(array)))

#define TRY(call)                                                                                            \
    do {                                                                                                     \
        const Status tried = (call);                                                                         \
        if (tried != DRAPE_OK)                                                                               \
            return tried;                                                                                    \
    } while (0)

/* The user can mend the input or the options. */
#define REFUSE(...) (error_record(__VA_ARGS__), DRAPE_BAD_INPUT)

/* Anything else went wrong. */
#define FAIL(...) (error_record(__VA_ARGS__), DRAPE_FAILED)

void error_record(const char *format, ...) PRINTF_LIKE(1);

const char *error_message(void);

/* Puts "PLACE: " before the message of a failed `status`, and returns that status. */
Status error_locate(Status status, const char *format, ...) PRINTF_LIKE(2);

/* How the user gave a setting, such as "--cells 8", for an error that comes after the parsing. */
typedef struct SettingLabel {
    char text[128];
} SettingLabel;

/* error_locate with the label as the place. An empty label adds nothing. */
Status setting_blame(const SettingLabel *label, Status status);
