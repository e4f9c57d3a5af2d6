/* Prints docs/commands.md. */
#include "base/help.h"
#include "base/log.h"

int main(void)
{
    SCOPED(text_free) Text text = {0};
    help_reference(&text);
    return (int)log_result(text_string(&text));
}
