#include "cli/marking.h"

#include "base/calendar.h"
#include "base/command.h"
#include "base/document.h"
#include "base/json.h"
#include "cli/asking.h"
#include "cli/status_text.h"
#include "cli/terminal.h"

static void print_outcome(const struct marking *marking, const json_t *answer, bool is_made)
{
    if (json_object_get(answer, marking->key)) {
        if (!json_array_size(json_object_get(answer, marking->key)))
            printf("No %s is in force.\n", marking->noun);
        print_marks(stdout, answer);
        return;
    }
    printf("%s %s %s ", marking->title, printable_at(answer, "id"),
           is_made ? "covers" : "no longer covers");
    print_marked_place(stdout, answer);
    if (is_made && get_time(answer, "until_ms"))
        printf(" until %s", format_time(get_time(answer, "until_ms")).text);
    puts(".");
}

static json_t *make(const struct options *options, const char *const *place)
{
    const char *duration = option_text(options, "for"), *comment = option_text(options, "comment");
    return place[1] ? json_pack("{s[ss]ss*ss*}", "link", place[0], place[1], "duration", duration,
                                "comment", comment)
                    : json_pack("{ssss*ss*}", "node", place[0], "duration", duration, "comment",
                                comment);
}

int run_marking(const struct options *options, const struct marking *marking,
                const char *const *place, struct error *error)
{
    const char *id = option_text(options, "end");
    bool ok = (!*place || !id || FAIL(error, "--end does not go with a link or node")) &&
              (*place || (!option_given(options, "for") && !option_given(options, "comment")) ||
               FAIL(error, "--for and --comment go with a link or node"));
    struct client *client = ok ? connect_by_flags(options, error) : NULL;
    struct request request = {id ? "DELETE" : NULL, marking->path, id ? KEYS("id", id) : NULL};
    json_t *answer = !client  ? NULL
                     : *place ? post_json(client, marking->path, make(options, place), "id", error)
                              : ask(client, &request, id ? "id" : marking->key, error);
    client_close(client);
    if (!answer)
        return EXIT_UNKNOWN;
    if (option_given(options, "json"))
        print_answer(options, answer, NULL);
    else
        print_outcome(marking, answer, *place);
    json_decref(answer);
    return EXIT_FINE;
}
