#include "base/calendar.h"
#include "base/document.h"
#include "base/json.h"
#include "cli/asking.h"
#include "cli/commands.h"
#include "cli/flags.h"
#include "cli/status_text.h"
#include "cli/terminal.h"

static void print_all(FILE *out, const json_t *answer)
{
    if (!json_array_size(json_object_get(answer, "silences")))
        fputs("No silence is in force.\n", out);
    print_silences(out, answer);
}

static void print_made(FILE *out, const json_t *silence)
{
    fprintf(out, "Silence %s covers ", printable_at(silence, "id"));
    print_silenced_place(out, silence);
    fprintf(out, " until %s.\n", format_time(get_time(silence, "until_ms")).text);
}

static void print_ended(FILE *out, const json_t *silence)
{
    fputs("The silence on ", out);
    print_silenced_place(out, silence);
    fputs(" has ended.\n", out);
}

static json_t *make(const struct options *options, struct client *client, struct error *error)
{
    const struct setting *ends = option_setting(options, "link");
    const char *duration = option_text(options, "for"), *comment = option_text(options, "comment");
    json_t *request = ends ? json_pack("{s[ss]ssss*}", "link", ends->values[0], ends->values[1],
                                       "duration", duration, "comment", comment)
                           : json_pack("{ssssss*}", "node", option_text(options, "node"),
                                       "duration", duration, "comment", comment);
    return post_json(client, "/v1/silences", request, "id", error);
}

static bool check_form(const struct options *options, struct error *error)
{
    int places = option_given(options, "link") + option_given(options, "node");
    if (places + option_given(options, "end") > 1)
        return FAIL(error, "give only one of --link, --node and --end");
    if (!places && (option_given(options, "for") || option_given(options, "comment")))
        return FAIL(error, "--for and --comment go with --link or --node");
    return !places || option_given(options, "for") || FAIL(error, "say how long, as in --for 2h");
}

static int run(const struct options *options, struct error *error)
{
    struct client *client = check_form(options, error) ? connect_by_flags(options, error) : NULL;
    const char *id = option_text(options, "end");
    bool makes = option_given(options, "for");
    struct request request = {id ? "DELETE" : NULL, "/v1/silences", id ? KEYS("id", id) : NULL};
    json_t *answer = !client ? NULL
                     : makes ? make(options, client, error)
                             : ask(client, &request, id ? "id" : "silences", error);
    client_close(client);
    if (!answer)
        return EXIT_UNKNOWN;
    print_answer(options, answer, makes ? print_made : id ? print_ended : print_all);
    json_decref(answer);
    return EXIT_FINE;
}

static const struct option_spec FLAGS[] = {
    {"link", "A B", "silence the link between A and B, both ways"},
    {"node", "NAME", "silence a switch, host or BGP peer, with its links and agents"},
    {"for", "TIME", "how long, such as 2h"},
    {"comment", "TEXT", "why"},
    {"end", "ID", "end that silence now"},
    JSON_FLAG,
    CONFIG_FLAG,
    {0},
};

const struct command silence_command = {
    .name = "silence",
    .summary = "Keep a link or node under maintenance from paging",
    .usage = "--collector URL --link A B --for TIME [--comment TEXT]\n"
             "--collector URL --node NAME --for TIME [--comment TEXT]\n"
             "--collector URL --end ID\n"
             "--collector URL",
    .details = "The last form lists the silences. Probing, verdicts and the history go on.",
    .examples = "spinewalk silence --collector http://127.0.0.1:8670 --node node7 --for 2h",
    .syntax = {.groups = {CONNECTING_FLAGS, FLAGS}},
    .run = run,
};
