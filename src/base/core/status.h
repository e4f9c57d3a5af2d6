/* How failures travel and resources are released, everywhere in drape.
 *
 * A function that can fail returns a Status, after recording one message. Callers pass it up with TRY.
 * Objects start as {0}, their `_free` function accepts any partly built state, and a local one is declared
 * SCOPED, so that every return releases it. An invariant gets an assertion, which only the tests' build has.
 */
#pragma once

#include "drape/drape.h"

#include <assert.h>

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
