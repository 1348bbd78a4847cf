#include "cli/reflect.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "base/privileges.h"
#include "cli/commands.h"
#include "cli/flags.h"
#include "probe/stamp_wire.h"

#define MOST_REFLECT_RATE 10000000

const struct option_spec REFLECTING_FLAGS[] = {
    {"allow", "PREFIX", "answer probes from these sources; give one for each", true},
    {"reflect-rate", "N", "the most replies a second, over all senders (10000)"},
    {0},
};

bool read_prefixes(const struct options *options, const char *name, struct prefix_list *list,
                   struct error *error)
{
    for (size_t i = 0; i < options->setting_count; i++) {
        const struct setting *setting = &options->settings[i];
        struct prefix prefix;
        if (strcmp(setting->spec->name, name) != 0)
            continue;
        if (!prefix_parse(setting->values[0], &prefix, error))
            return FAIL_WITHIN(error, "%s", setting->origin);
        prefix_list_add(list, &prefix);
    }
    return true;
}

bool read_reflecting_flags(const struct options *options, struct reflector_settings *settings,
                           struct error *error)
{
    *settings = (struct reflector_settings){.rate = DEFAULT_REFLECT_RATE, .udp_port = STAMP_PORT};
    return read_prefixes(options, "allow", &settings->allowed, error) &&
           option_whole(options, "reflect-rate", 1, MOST_REFLECT_RATE, &settings->rate, error);
}

static bool reflect_until_signal(const struct reflector_settings *settings, struct error *error)
{
    sigset_t endings;
    sigemptyset(&endings);
    sigaddset(&endings, SIGINT);
    sigaddset(&endings, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &endings, NULL);
    signal(SIGPIPE, SIG_IGN);

    struct reflector *reflector = reflector_start(settings, error);
    if (!reflector)
        return false;
    log_info("reflecting on UDP port %u, at most %u replies a second", settings->udp_port,
             settings->rate);
    int ending;
    sigwait(&endings, &ending);
    reflector_stop(reflector);
    return true;
}

static int run(const struct options *options, struct error *error)
{
    struct reflector_settings settings;
    const char *allow;
    uint32_t port = STAMP_PORT;
    bool ok = read_reflecting_flags(options, &settings, error) &&
              option_required(options, "allow", &allow, error) &&
              option_whole(options, "udp-port", 1, UINT16_MAX, &port, error);
    settings.udp_port = (uint16_t)port;
    int held_port = ok ? reflector_hold_port(&settings) : -1;
    ok = ok && privileges_drop(option_text(options, "user"), CAPABILITY(CAP_NET_RAW), error) &&
         reflect_until_signal(&settings, error);
    if (held_port >= 0)
        close(held_port);
    free(settings.allowed.items);
    return ok ? EXIT_FINE : EXIT_UNKNOWN;
}

static const struct option_spec FLAGS[] = {
    {"udp-port", "PORT", "where the probes arrive (862)"},
    USER_FLAG,
    CONFIG_FLAG,
    {0},
};

const struct command reflect_command = {
    .name = "reflect",
    .summary = "Answer other hosts' STAMP probes, on a host that has no agent",
    .usage = "--allow PREFIX... [OPTION]...",
    .details = "Needs CAP_NET_RAW. Runs in the foreground until SIGINT or SIGTERM.",
    .examples = "spinewalk reflect --allow 198.18.0.0/15 --allow 2001:db8:a::/48\n"
                "spinewalk reflect --config /etc/spinewalk/reflect.yaml",
    .syntax = {.groups = {REFLECTING_FLAGS, FLAGS}},
    .run = run,
};
