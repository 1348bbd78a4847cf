/* Making, listing and ending silences. */
#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/text.h"
#include "collector/api.h"
#include "collector/health.h"

#define MOST_SILENCES 10000
#define MOST_COMMENT_BYTES 500
#define LONGEST_SILENCE (366 * DAY)

struct answer api_silences(struct api *api, int64_t now_ms)
{
    struct error error;
    json_t *silences = state_get_all(api->store, SILENCES_KEY, &error);
    if (!silences)
        return api_refusal(UNAVAILABLE, error.message);
    json_t *body = json_pack("{sisIso}", "version", 1, "now_ms", (json_int_t)now_ms, "silences",
                             list_silences(silences, now_ms));
    json_decref(silences);
    return (struct answer){OK, body};
}

static bool is_peer(const struct live_topology *live, const char *name)
{
    for (size_t i = 0; live && i < live->settings->learner.speaker.peer_count; i++)
        if (!strcmp(live->settings->learner.speaker.peers[i].name, name))
            return true;
    return false;
}

/* A silence of a misspelt name would let the page through. */
static bool check_place(const struct api *api, const json_t *request, struct error *error)
{
    const json_t *ends = json_object_get(request, "link"), *node = json_object_get(request, "node");
    const char *from = json_string_value(json_array_get(ends, 0)),
               *to = json_string_value(json_array_get(ends, 1));
    uint32_t found;
    if (!ends == !node || (ends && (json_array_size(ends) != 2 || !from || !to)) ||
        (node && !json_is_string(node)))
        return FAIL(error, "expected either \"link\", a list of its two ends, or \"node\", a name");
    return ends ? topology_require_link(api->patrols->known, from, to, &found, error)
                : is_peer(api->patrols->live, json_string_value(node)) ||
                      topology_require(api->patrols->known, json_string_value(node), &found, error);
}

static bool read_request(const struct api *api, const json_t *request, int64_t *duration_ns,
                         struct error *error)
{
    const json_t *comment = json_object_get(request, "comment");
    for (struct member m = first_member(request); m.key; m = next_member(m))
        if (strcmp(m.key, "link") != 0 && strcmp(m.key, "node") != 0 &&
            strcmp(m.key, "duration") != 0 && m.value != comment)
            return FAIL(error, "unknown key \"%s\"; expected link, node, duration or comment",
                        m.key);
    if (comment && (!json_is_string(comment) || json_string_length(comment) > MOST_COMMENT_BYTES ||
                    text_has_controls(json_string_value(comment))))
        return FAIL(error, "the comment must be one line of at most %d bytes", MOST_COMMENT_BYTES);
    return check_place(api, request, error) &&
           (parse_duration(get_text(request, "duration"), SECOND, LONGEST_SILENCE, duration_ns,
                           error) ||
            FAIL_WITHIN(error, "duration"));
}

struct answer api_silence(struct api *api, int64_t now_ms, const json_t *request, const char *by)
{
    struct error error;
    int64_t duration_ns;
    if (!read_request(api, request, &duration_ns, &error))
        return api_refusal(BAD_REQUEST, error.message);
    json_t *silence = json_pack("{ss}", "id", ""),
           *all = state_get_all(api->store, SILENCES_KEY, &error);
    for (const char *const *key = KEYS("link", "node", "comment"); *key; key++)
        json_object_set(silence, *key, json_object_get(request, *key));
    put_text(silence, "by", *by ? by : NULL);
    put_time(silence, "since_ms", now_ms);
    put_time(silence, "until_ms", now_ms + duration_ns / MILLISECOND);
    char *text = json_line(silence);
    json_object_set_new(silence, "id",
                        json_sprintf("%012" PRIx64, hash_bytes(text, strlen(text)) >> 16));
    free(text);

    enum status status = all ? CREATED : UNAVAILABLE;
    if (json_object_size(all) >= MOST_SILENCES) {
        error_set(&error, "there are %d silences already", MOST_SILENCES);
        status = CONFLICT;
    }
    json_decref(all);
    if (status == CREATED &&
        state_put(api->store, SILENCES_KEY, get_text(silence, "id"), silence, &error))
        return (struct answer){CREATED, silence};
    json_decref(silence);
    return api_refusal(status == CREATED ? UNAVAILABLE : status, error.message);
}

struct answer api_end_silence(struct api *api, const char *id)
{
    struct error error;
    json_t *silence = NULL;
    if (!id)
        return api_refusal(BAD_REQUEST, "the parameter \"id\" is missing");
    if (!state_get(api->store, SILENCES_KEY, id, &silence, &error) ||
        (silence && !state_delete(api->store, SILENCES_KEY, id, &error))) {
        json_decref(silence);
        return api_refusal(UNAVAILABLE, error.message);
    }
    return silence ? (struct answer){OK, silence}
                   : api_refusal(NOT_FOUND, "there is no such silence");
}
