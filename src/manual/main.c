/* Prints one form of the manual. */
#include "base/core/log.h"
#include "manual/manual.h"

#include <stdio.h>
#include <string.h>

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*write)(Text *text);
    } forms[] = {{"reference", manual_reference}, {"man", manual_page}, {"completion", manual_completion}};
    for (int i = 0; i < COUNT_OF(forms) && argc == 2; i++) {
        if (strcmp(argv[1], forms[i].name) != 0)
            continue;
        SCOPED(text_free) Text text = {0};
        forms[i].write(&text);
        return (int)(text.status == DRAPE_OK ? log_result(text_string(&text)) : text.status);
    }
    fputs("usage: drape-manual reference|man|completion\n", stderr);
    return DRAPE_BAD_INPUT;
}
