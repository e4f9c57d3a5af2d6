#include "geo/reference_label.h"

#include <stdio.h>
#include <string.h>

static const char LINK[] = " less the reference ";

const char *reference_name(const char *path)
{
    const char *slash = memrchr(path, '/', strcspn(path, "?"));
    return slash ? slash + 1 : path;
}

void reference_label_add(Quantity *value, const char *path)
{
    char title[NAME_CAPACITY / 2 - sizeof LINK];
    char name[NAME_CAPACITY / 2];
    string_copy(title, sizeof title, value->long_name[0] ? value->long_name : value->name);
    string_copy(name, sizeof name, reference_name(path));
    snprintf(value->long_name, NAME_CAPACITY, "%s%s%s", title[0] ? title : "value", LINK, name);
}

/* The last link counts, since the input may have had one in its name already. */
static const char *find_link(const char *title)
{
    const char *last = NULL;
    for (const char *link = strstr(title, LINK); link; link = strstr(link + 1, LINK))
        last = link;
    return last;
}

const char *reference_label_find(const Quantity *value)
{
    const char *link = find_link(value->long_name);
    return link ? link + strlen(LINK) : "";
}

void reference_label_remove(Quantity *value)
{
    const char *link = find_link(value->long_name);
    if (link)
        value->long_name[link - value->long_name] = '\0';
}
