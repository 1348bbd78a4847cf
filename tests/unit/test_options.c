#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/options.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

static const struct option_spec SPECS[] = {{"rate", "N"}, {"plane", "mpls|srv6"}, {"link", "A B"},
                                           {"no-check"},  {"config", "FILE"},     {0}};

/* The words live until the next call. A `config` becomes a file that --config names. */
static bool parse(struct options *options, const char *line, const char *config)
{
    static char text[256], *words[16];
    int file = memfd_create("config", 0);
    snprintf(text, sizeof text, config ? "%s --config /proc/self/fd/%d" : "%s", line, file);
    dprintf(file, "%s", config ? config : "");
    char *rest = text;
    for (size_t i = 0; (words[i] = strsep(&rest, " ")); i++)
        continue;
    bool ok = options_parse(options, &(struct syntax){.groups = {SPECS}}, words, &failure);
    close(file);
    return ok;
}

START_TEST(values_come_attached_or_apart)
{
    struct options options;
    int plane = 0;
    ASSERT_OK(parse(&options, "--rate=5 --link a b --plane SRv6", NULL));
    ck_assert_str_eq(option_text(&options, "rate"), "5");
    ck_assert_str_eq(option_setting(&options, "link")->values[1], "b");
    ASSERT_OK(option_choice(&options, "plane", &plane, &failure));
    ck_assert_int_eq(plane, 1);
    ck_assert(!option_given(&options, "no-check"));
    options_free(&options);
}
END_TEST

START_TEST(the_command_line_wins_over_the_file)
{
    struct options options;
    int plane;
    ASSERT_OK(parse(&options, "--rate 5", "rate: 9\nNo_Check: yes\nplane: ip\n"));
    ck_assert_str_eq(option_text(&options, "rate"), "5");
    ck_assert(option_given(&options, "no-check"));
    ck_assert(!option_choice(&options, "plane", &plane, &failure));
    ASSERT_HAS(failure.message, ":3: plane: \"ip\" is not one of mpls|srv6");
    options_free(&options);
}
END_TEST

static const char *const REFUSALS[][3] = {
    {"--rat 5", NULL, "did you mean --rate?"},
    {"--rate", NULL, "--rate needs N"},
    {"--link a --no-check", NULL, "--link needs A B"},
    {"--rate 1 --rate 2", NULL, "given twice"},
    {"--no-check=1", NULL, "takes no value"},
    {"stray", NULL, "unexpected argument"},
    {"--rate 1", "rate: 1\nplain: mpls\n", ":2: unknown option plain"},
    {"--rate 1", "no-check: maybe\n", ":1: no-check: expected true or false"},
    {"--rate 1", "version: 2\n", "format version 2 is unknown"},
};

START_TEST(mistakes_are_named)
{
    struct options options;
    ck_assert(!parse(&options, REFUSALS[_i][0], REFUSALS[_i][1]));
    ASSERT_HAS(failure.message, REFUSALS[_i][2]);
    options_free(&options);
}
END_TEST

void add_options_tests(TCase *tests)
{
    tcase_add_test(tests, values_come_attached_or_apart);
    tcase_add_test(tests, the_command_line_wins_over_the_file);
    tcase_add_loop_test(tests, mistakes_are_named, 0, COUNT_OF(REFUSALS));
}
