#include "cli/learning.h"

#include <stdio.h>
#include <string.h>

#include "base/stop.h"
#include "base/text.h"
#include "base/units.h"

#define DEFAULT_MOST_ROUTES 1000000

const struct option_spec LEARNING_FLAGS[] = {
    {"peer", "ADDRESS[:PORT],ASN", "a router to learn from; give one for each", true},
    {"local-as", "ASN", "our AS number; a peer's own makes it iBGP"},
    {"router-id", "ADDRESS", "our BGP identifier"},
    {"local-address", "ADDRESS", "connect to peers from this address"},
    {"bgp-listen", "ADDRESS[:PORT]", "also let the peers connect to us"},
    {"bmp-listen", "ADDRESS:PORT", "take BMP feeds from routers"},
    {"password-file", "FILE", "holds the peers' TCP MD5 password"},
    {"ttl-security", "HOPS", "refuse peers that are farther away"},
    {"max-prefixes", "N", "drop a peer that sends more (1000000)"},
    {"quiet", "TIME", "without End-of-RIB, a table ends with this pause (3s)"},
    {"loopbacks", "PREFIX,...", "where the switches' loopbacks, and nothing else, lie"},
    {0},
};

bool asks_to_learn(const struct options *options)
{
    for (const struct option_spec *spec = LEARNING_FLAGS; spec->name; spec++)
        if (option_given(options, spec->name))
            return true;
    return false;
}

static bool read_password(const char *path, struct peer_config *peer, struct error *error)
{
    struct buffer text = {0};
    bool ok = text_read_unicode(path, BUFSIZ, &text, error);
    size_t length = ok ? strcspn(text.bytes, "\n") : 0;
    ok = ok && ((length && length <= MAX_PASSWORD) ||
                FAIL(error, "the first line of %s must have 1 to %d bytes", path, MAX_PASSWORD));
    if (ok)
        memcpy(peer->password, text.bytes, length);
    buffer_free(&text);
    return ok;
}

static bool read_asn(const char *text, uint32_t *asn, struct error *error)
{
    return parse_asn(text, asn, error) && (*asn || FAIL(error, "AS 0 is reserved"));
}

static bool add_peer(struct speaker_config *config, const struct peer_config *model,
                     const char *text, struct error *error)
{
    const char *comma = strrchr(text, ',');
    if (!comma)
        return FAIL(error, "\"%s\" is not ADDRESS[:PORT],ASN", text);
    struct peer_config *peer = config_add_peer(config);
    *peer = *model;
    char *address = xasprintf("%.*s", (int)(comma - text), text);
    bool ok = peer_parse_address(address, peer, error) && read_asn(comma + 1, &peer->asn, error) &&
              config_check_peer(config, error);
    free(address);
    if (peer->local_address.family != peer->address.family)
        peer->local_address = (struct address){0};
    return ok;
}

static bool read_peers(const struct options *options, struct learner_settings *settings,
                       struct error *error)
{
    struct speaker_config *config = &settings->speaker;
    const char *local = option_text(options, "local-address"),
               *secret = option_text(options, "password-file");
    struct peer_config model = *config_add_peer(config);
    config->peer_count = 0;
    model.retry_ns = SECOND;
    model.families = ALL_FAMILIES;
    model.receives_paths = true;
    model.most_routes = settings->most_routes;
    bool ok = (!local || address_parse(local, AF_UNSPEC, &model.local_address, error) ||
               option_fail(options, "local-address", error)) &&
              (!secret || read_password(secret, &model, error) ||
               option_fail(options, "password-file", error)) &&
              option_whole(options, "ttl-security", 1, UINT8_MAX, &model.most_hops, error);
    for (size_t i = 0; ok && i < options->setting_count; i++) {
        const struct setting *setting = &options->settings[i];
        ok = strcmp(setting->spec->name, "peer") != 0 ||
             add_peer(config, &model, setting->values[0], error) ||
             FAIL_WITHIN(error, "%s", setting->origin);
    }
    for (size_t i = 0; ok && i < options->operand_count; i++)
        ok = add_peer(config, &model, options->operands[i], error);
    return ok;
}

static bool read_identity(const struct options *options, struct speaker_config *config,
                          struct error *error)
{
    const char *asn, *id, *listen = option_text(options, "bgp-listen");
    struct address address = {0};
    bool ok =
        option_required(options, "local-as", &asn, error) &&
        (read_asn(asn, &config->asn, error) || option_fail(options, "local-as", error)) &&
        option_required(options, "router-id", &id, error) &&
        (address_parse(id, AF_INET, &address, error) || option_fail(options, "router-id", error)) &&
        (!listen || config_parse_listen(listen, config, error) ||
         option_fail(options, "bgp-listen", error));
    config->router_id = address_id(&address);
    return ok;
}

static bool read_loopbacks(const char *text, struct prefix_list *list, struct error *error)
{
    char *copy = xstrdup(text), *rest = NULL;
    bool ok = true;
    for (const char *word = strtok_r(copy, ", ", &rest); ok && word;
         word = strtok_r(NULL, ", ", &rest)) {
        struct prefix prefix;
        if ((ok = prefix_parse(word, &prefix, error)))
            prefix_list_add(list, &prefix);
    }
    free(copy);
    return ok;
}

bool read_learning_flags(const struct options *options, struct learner_settings *settings,
                         struct error *error)
{
    const char *bmp = option_text(options, "bmp-listen"),
               *loopbacks = option_text(options, "loopbacks");
    *settings =
        (struct learner_settings){.most_routes = DEFAULT_MOST_ROUTES, .quiet_ns = 3 * SECOND};
    return option_whole(options, "max-prefixes", 1, INT32_MAX, &settings->most_routes, error) &&
           option_duration(options, "quiet", MILLISECOND, HOUR, &settings->quiet_ns, error) &&
           (!bmp || endpoint_parse(bmp, &settings->bmp, error) ||
            option_fail(options, "bmp-listen", error)) &&
           (!loopbacks || read_loopbacks(loopbacks, &settings->loopbacks, error) ||
            option_fail(options, "loopbacks", error)) &&
           read_peers(options, settings, error) &&
           (settings->speaker.peer_count
                ? read_identity(options, &settings->speaker, error)
                : settings->bmp.port || FAIL(error, "give a --peer, or --bmp-listen (see --help)"));
}

bool learn_from_flags(const struct options *options, const struct topology *file,
                      struct learned *learned, struct error *error)
{
    struct learner_settings settings;
    int64_t timeout_ns = 30 * SECOND;
    *learned = (struct learned){0};
    stop_on_signals();
    bool ok = read_learning_flags(options, &settings, error) &&
              option_duration(options, "timeout", MILLISECOND, 24 * HOUR, &timeout_ns, error) &&
              learn_once(&settings, file, timeout_ns, learned, error);
    learner_settings_free(&settings);
    if (!ok || learned->topology->node_count)
        return ok;
    log_learning(learned->topology);
    return FAIL(error, "no data: the peers announce no switch's loopback");
}

void log_learning(const struct topology *topology)
{
    log_gaps(topology);
    const json_t *assumed = json_object_get(topology->learning, "assumed");
    for (size_t i = 0; i < json_array_size(assumed); i++)
        log_info("assumed: %s", json_string_value(json_array_get(assumed, i)));
}
