#include "checks.h"

#include "base/core/log.h"
#include "base/core/text.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static void keep_notices(DrapeChannel channel, const char *text, void *notices)
{
    if (channel == DRAPE_NOTICE)
        text_add(notices, "%s", text);
}

TEST(only_long_work_shows_its_progress)
{
    SCOPED(text_free) Text notices = {0};
    log_redirect(keep_notices, &notices);
    log_configure(true, VERBOSITY_NORMAL);
    log_progress("reading", 0.1);
    nanosleep(&(struct timespec){.tv_sec = 2, .tv_nsec = 1000000}, NULL);
    log_progress("solving", 0.42);
    log_progress("solving", 0.43);
    log_redirect(NULL, NULL);
    int stamp_length = 0;
    sscanf(text_string(&notices), "[%*4d-%*2d-%*2d %*2d:%*2d:%*2d] %n", &stamp_length);
    assert_int_equal(stamp_length, 22);
    assert_string_equal(text_string(&notices) + stamp_length, "solving: 42%\n");
}

TEST(progress_names_its_step_and_foresees_the_end)
{
    SCOPED(text_free) Text notices = {0};
    log_redirect(keep_notices, &notices);
    log_configure(true, VERBOSITY_NORMAL);
    log_step("reweighting", 0);
    nanosleep(&(struct timespec){.tv_sec = 2, .tv_nsec = 1000000}, NULL);
    log_step("reweighting", 0.2);
    log_progress("assembling", 0.9);
    log_redirect(NULL, NULL);
    const char *line = strstr(text_string(&notices), "reweighting (assembling): 20%, about ");
    assert_non_null(line);
    assert_in_range(strtol(strstr(line, "about ") + strlen("about "), NULL, 10), 8, 89);
}

TEST(quiet_keeps_warnings_and_other_ranks_say_nothing)
{
    SCOPED(text_free) Text notices = {0};
    log_redirect(keep_notices, &notices);
    log_configure(true, VERBOSITY_QUIET);
    log_detail("a detail");
    log_warning("one");
    log_configure(false, VERBOSITY_VERBOSE);
    log_warning("two");
    log_redirect(NULL, NULL);
    assert_string_equal(text_string(&notices), "drape: warning: one\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_long_work_shows_its_progress),
        cmocka_unit_test(progress_names_its_step_and_foresees_the_end),
        cmocka_unit_test(quiet_keeps_warnings_and_other_ranks_say_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
