/* Making, listing and ending silences and drains, which both mark a link or node. */
#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/text.h"
#include "collector/alert_list.h"
#include "collector/api.h"

#define MOST_MARKS 10000
#define MOST_COMMENT_BYTES 500
#define LONGEST_MARK (366 * DAY)

static const struct {
    const char *noun, *list, *key;
} MARKS[] = {[MARK_SILENCE] = {"silence", "silences", SILENCES_KEY},
             [MARK_DRAIN] = {"drain", "drains", DRAINS_KEY}};

struct answer api_marks(struct api *api, int64_t now_ms, enum mark mark)
{
    struct error error;
    json_t *all = state_get_all(api->store, MARKS[mark].key, &error);
    if (!all)
        return api_refusal(UNAVAILABLE, error.message);
    json_t *body = json_pack("{sisIso}", "version", 1, "now_ms", (json_int_t)now_ms,
                             MARKS[mark].list, list_marks(all, now_ms));
    json_decref(all);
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
static bool check_place(const struct api *api, enum mark mark, const json_t *request,
                        struct error *error)
{
    const json_t *ends = json_object_get(request, "link"), *node = json_object_get(request, "node");
    const char *from = json_string_value(json_array_get(ends, 0)),
               *to = json_string_value(json_array_get(ends, 1));
    uint32_t found;
    if (!ends == !node || (ends && (json_array_size(ends) != 2 || !from || !to)) ||
        (node && !json_is_string(node)))
        return FAIL(error, "expected either \"link\", a list of its two ends, or \"node\", a name");
    return ends ? topology_require_link(api->patrols->known, from, to, &found, error)
                : (mark == MARK_SILENCE && is_peer(api->patrols->live, json_string_value(node))) ||
                      topology_require(api->patrols->known, json_string_value(node), &found, error);
}

static bool read_request(const struct api *api, enum mark mark, const json_t *request,
                         int64_t *duration_ns, struct error *error)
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
    return check_place(api, mark, request, error) &&
           ((mark == MARK_DRAIN && !json_object_get(request, "duration")) ||
            parse_duration(get_text(request, "duration"), SECOND, LONGEST_MARK, duration_ns,
                           error) ||
            FAIL_WITHIN(error, "duration"));
}

static bool announce(struct api *api, enum mark mark, struct error *error)
{
    api_forget_outlook(api);
    return mark != MARK_DRAIN || state_increment(api->store, PATHS_STAMP_KEY, error);
}

struct answer api_mark(struct api *api, int64_t now_ms, enum mark mark, const json_t *request,
                       const char *by)
{
    struct error error;
    int64_t duration_ns = 0;
    uint64_t count;
    if (!read_request(api, mark, request, &duration_ns, &error))
        return api_refusal(BAD_REQUEST, error.message);
    if (!state_count(api->store, MARKS[mark].key, &count, &error))
        return api_refusal(UNAVAILABLE, error.message);
    error_set(&error, "there are %d %s already", MOST_MARKS, MARKS[mark].list);
    if (count >= MOST_MARKS)
        return api_refusal(CONFLICT, error.message);
    json_t *made = json_pack("{ss}", "id", "");
    for (const char *const *key = KEYS("link", "node", "comment"); *key; key++)
        json_object_set(made, *key, json_object_get(request, *key));
    put_text(made, "by", *by ? by : NULL);
    put_time(made, "since_ms", now_ms);
    if (duration_ns)
        put_time(made, "until_ms", now_ms + duration_ns / MILLISECOND);
    char *text = json_line(made);
    json_object_set_new(made, "id",
                        json_sprintf("%012" PRIx64, hash_bytes(text, strlen(text)) >> 16));
    free(text);
    if (state_put(api->store, MARKS[mark].key, get_text(made, "id"), made, &error) &&
        announce(api, mark, &error))
        return (struct answer){CREATED, made};
    json_decref(made);
    return api_refusal(UNAVAILABLE, error.message);
}

struct answer api_end_mark(struct api *api, enum mark mark, const char *id)
{
    struct error error;
    json_t *ended = NULL;
    if (!id)
        return api_refusal(BAD_REQUEST, "the parameter \"id\" is missing");
    if (!state_get(api->store, MARKS[mark].key, id, &ended, &error) ||
        (ended &&
         !(state_delete(api->store, MARKS[mark].key, id, &error) && announce(api, mark, &error)))) {
        json_decref(ended);
        return api_refusal(UNAVAILABLE, error.message);
    }
    error_set(&error, "there is no such %s", MARKS[mark].noun);
    return ended ? (struct answer){OK, ended} : api_refusal(NOT_FOUND, error.message);
}
