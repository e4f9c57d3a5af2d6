#include "output/file/json.h"

#include <math.h>
#include <string.h>

json_t *json_figure(double number)
{
    return isfinite(number) ? json_real(number) : json_null();
}

json_t *json_name(const char *string)
{
    SCOPED(text_free) Text decoded = {0};
    text_add_decoded(&decoded, string, string + strlen(string));
    json_t *name = decoded.length > 0 ? json_string(text_string(&decoded)) : NULL;
    return name ? name : json_null();
}

static int add_bytes(const char *bytes, size_t count, void *text)
{
    text_add_bytes(text, bytes, (int64_t)count);
    return 0;
}

Status json_finish(json_t *document, Text *text)
{
    text_clear(text);
    const bool failed =
        document == NULL || json_dump_callback(document, add_bytes, text, JSON_INDENT(2)) != 0;
    json_decref(document);
    text_add(text, "\n");
    return failed ? FAIL("out of memory while writing JSON") : text->status;
}
