#include "base/core/status.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static char message[MESSAGE_CAPACITY];

void error_record(const char *format, ...)
{
    /* The arguments may include the current message. */
    char fresh[MESSAGE_CAPACITY] = "";
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fresh, sizeof fresh, format, arguments);
    va_end(arguments);
    memcpy(message, fresh, sizeof message);
}

const char *error_message(void)
{
    return message;
}

Status error_locate(Status status, const char *format, ...)
{
    if (status == DRAPE_OK)
        return status;
    char place[MESSAGE_CAPACITY];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(place, sizeof place, format, arguments);
    va_end(arguments);
    error_record("%s: %s", place, message);
    return status;
}

Status setting_blame(const SettingLabel *label, Status status)
{
    if (label->text[0] == '\0')
        return status;
    return error_locate(status, "%s", label->text);
}
