#include "cli/connecting.h"

#include <string.h>

#include "base/memory.h"

const struct option_spec CONNECTING_FLAGS[] = {
    {"collector", "URL", "the collector; give several to fail over", true},
    {"token-file", "FILE", "holds the token to show it"},
    {"ca-file", "FILE", "trust these authorities for https (the system's)"},
    {0},
};

static void add_urls(struct client_settings *settings, size_t *capacity, const char *list)
{
    do {
        list += strspn(list, " ");
        size_t length = strcspn(list, ","), kept = length;
        while (kept && list[kept - 1] == ' ')
            kept--;
        settings->urls =
            array_reserve(settings->urls, capacity, settings->url_count + 1, sizeof(char *));
        settings->urls[settings->url_count++] = xasprintf("%.*s", (int)kept, list);
        list += length;
    } while (*list++);
}

bool read_connecting_flags(const struct options *options, struct client_settings *settings,
                           struct error *error)
{
    const char *first, *token_file = option_text(options, "token-file");
    size_t capacity = 0;
    *settings = (struct client_settings){.ca_file = xstrdup(option_text(options, "ca-file"))};
    for (size_t i = 0; i < options->setting_count; i++)
        if (strcmp(options->settings[i].spec->name, "collector") == 0)
            add_urls(settings, &capacity, options->settings[i].values[0]);
    return option_required(options, "collector", &first, error) &&
           (!token_file || secret_read(token_file, &settings->token, error) ||
            option_fail(options, "token-file", error));
}
