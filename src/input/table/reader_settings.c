#include "input/table/reader_settings.h"

#include <stdio.h>

void column_names_add(ColumnNames *list, const char *name)
{
    assert(list->count < MAX_LISTED_COLUMNS);
    string_copy(list->names[list->count], NAME_CAPACITY, name);
    list->count++;
}

ColumnNames column_names_first(int count)
{
    assert(count <= MAX_LISTED_COLUMNS);
    ColumnNames list = {.count = count};
    for (int c = 0; c < count; c++)
        snprintf(list.names[c], NAME_CAPACITY, "%d", c + 1);
    return list;
}
