#include "correlate/tracker.h"

#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "correlate/overlay.h"
#include "fabric/topology_file.h"
#include "fabric/topology_merge.h"

struct key {
    char text[2 * 256];
};

/* What a node goes by, whatever a file calls it. */
static struct key node_key(const struct vertex *node)
{
    struct key key;
    const struct address *address = node->loopback.family ? &node->loopback : &node->sid6;
    snprintf(key.text, sizeof key.text, "%s",
             address->family ? address_format(address).text : node->name);
    return key;
}

static struct key pair_key(const char *a, const char *b)
{
    struct key key;
    bool is_in_order = strcmp(a, b) < 0;
    snprintf(key.text, sizeof key.text, "%.255s %.255s", is_in_order ? a : b, is_in_order ? b : a);
    return key;
}

static struct key link_key(const struct topology *topology, uint32_t link)
{
    return pair_key(node_key(&topology->vertices[topology->links[link].from]).text,
                    node_key(&topology->vertices[topology->links[link].to]).text);
}

static void remember(struct tracker *tracker, const struct topology *newer,
                     const struct topology *older)
{
    static const struct topology nothing;
    struct topology *memory = topology_merge(newer, older ? older : &nothing, MERGE_MEMORY);
    topology_free(tracker->memory);
    tracker->memory = memory;
}

/*
 * Whether the link would show if it were up, by what is known of one end. The learned nodes come
 * first. One that has gone out of sight says nothing of its link to a peer that we have lost: where
 * spines share an AS, only that peer would see it.
 */
static bool would_show(const struct tracker *tracker, const struct topology *known, uint32_t node,
                       uint32_t other)
{
    const struct learned *learned = &tracker->learned;
    if (node < learned->topology->node_count)
        return learned->topology->vertices[node].is_observed;
    struct key key = node_key(&known->vertices[node]);
    return id_list_has(&learned->speakers, (uint32_t)get_count(tracker->witnesses, key.text)) &&
           (json_object_get(tracker->observed, key.text) ||
            !json_object_get(tracker->observed, node_key(&known->vertices[other]).text));
}

/* A withdrawn egress peer stays, and is probed, until it is forgotten as a link would be. */
static void note_lost_peers(const struct tracker *tracker, int64_t now_ms, json_t *down_since)
{
    const struct topology *memory = tracker->memory, *learned = tracker->learned.topology;
    for (uint32_t peer = memory->node_count; peer < memory->vertex_count; peer++) {
        uint32_t link = memory->first_link[peer];
        if (!is_egress_peer(memory, peer) || memory->links[link].to >= learned->node_count ||
            topology_find(learned, vertex_name(memory, peer)) != NONE)
            continue;
        struct key key = link_key(memory, link);
        uint64_t since = get_count(tracker->down_since, key.text);
        put_count(down_since, key.text, since ? since : (uint64_t)now_ms);
    }
}

/* A link that no peer could show now stays as it was. */
static void mark_down(struct tracker *tracker, int64_t now_ms, struct fabric_state *state)
{
    const struct topology *known = state->known, *learned = tracker->learned.topology;
    json_t *down_since = json_object();
    state->is_down = xcalloc(known->link_count, sizeof *state->is_down);
    for (uint32_t l = 0; l < known->link_count; l++) {
        const struct link *link = &known->links[l];
        if (!is_fabric_link(known, l) || link->from > link->to ||
            (link->to < learned->node_count &&
             topology_link(learned, link->from, link->to) != NONE))
            continue;
        struct key key = link_key(known, l);
        uint64_t since = get_count(tracker->down_since, key.text);
        if (!since && !would_show(tracker, known, link->from, link->to) &&
            !would_show(tracker, known, link->to, link->from))
            continue;
        put_count(down_since, key.text, since ? since : (uint64_t)now_ms);
        state->is_down[l] = state->is_down[link->reverse] = true;
    }
    note_lost_peers(tracker, now_ms, down_since);
    json_decref(tracker->down_since);
    tracker->down_since = down_since;
}

static bool is_old(const struct tracker *tracker, const char *key, int64_t now_ms)
{
    int64_t since = (int64_t)get_count(tracker->down_since, key);
    return since && now_ms - since >= tracker->forget_ms;
}

static bool has_old_link(const struct tracker *tracker, int64_t now_ms)
{
    void *it = json_object_iter(tracker->down_since);
    while (it && !is_old(tracker, json_object_iter_key(it), now_ms))
        it = json_object_iter_next(tracker->down_since, it);
    return it != NULL;
}

static void forget_old_links(struct tracker *tracker, int64_t now_ms)
{
    const struct topology *memory = tracker->memory;
    if (!memory || !has_old_link(tracker, now_ms))
        return;
    bool *links = xcalloc(memory->link_count, sizeof *links),
         *nodes = xcalloc(memory->node_count, sizeof *nodes);
    for (uint32_t n = 0; n < memory->node_count; n++) {
        uint32_t kept = 0, forgotten = 0;
        for (uint32_t l = memory->first_link[n]; l < memory->first_link[n + 1]; l++) {
            links[l] = is_old(tracker, link_key(memory, l).text, now_ms);
            forgotten += links[l];
            kept += !links[l] && is_fabric_link(memory, l);
        }
        nodes[n] = forgotten && !kept;
    }
    struct topology *rest = topology_without(memory, links, nodes);
    topology_free(tracker->memory);
    tracker->memory = rest;
    free(links);
    free(nodes);
}

/* A node that had no link and is gone leaves nothing to report, and would keep the fabric unknown.
 */
static void forget_strays(struct tracker *tracker)
{
    const struct topology *memory = tracker->memory;
    bool *nodes = xcalloc(memory->node_count, sizeof *nodes), has_any = false;
    for (uint32_t n = tracker->learned.topology->node_count; n < memory->node_count; n++)
        has_any |= nodes[n] = memory->first_link[n] == memory->first_link[n + 1];
    if (has_any) {
        struct topology *rest = topology_without(memory, NULL, nodes);
        topology_free(tracker->memory);
        tracker->memory = rest;
    }
    free(nodes);
}

/* Which peers are up, and the order in which nodes were learned, change no path. */
static uint64_t hash_entries(const json_t *list)
{
    uint64_t hash = 0;
    for (size_t i = 0; i < json_array_size(list); i++) {
        json_object_del(json_array_get(list, i), "observed");
        char *text = allocated(json_dumps(json_array_get(list, i), JSON_COMPACT | JSON_SORT_KEYS));
        hash += hash_bytes(text, strlen(text));
        free(text);
    }
    return hash;
}

static uint64_t hash_links(const struct fabric_state *state)
{
    const struct topology *known = state->known;
    char **names = xcalloc(known->node_count, sizeof *names);
    uint64_t hash = 0;
    for (uint32_t n = 0; n < known->node_count; n++)
        names[n] = xstrdup(node_key(&known->vertices[n]).text);
    for (uint32_t l = 0; l < known->link_count; l++) {
        const struct link *link = &known->links[l];
        if (!is_fabric_link(known, l) || link->from > link->to)
            continue;
        struct key key = pair_key(names[link->from], names[link->to]);
        hash += 2 * hash_bytes(key.text, strlen(key.text) + state->is_down[l]); /* both ways */
    }
    for (uint32_t n = 0; n < known->node_count; n++)
        free(names[n]);
    free(names);
    return hash;
}

/* The links between switches are most of a topology, and dear as JSON. */
static json_t *json_without_links(const struct topology *topology)
{
    bool *links = xcalloc(topology->link_count, sizeof *links);
    for (uint32_t l = 0; l < topology->link_count; l++)
        links[l] = is_fabric_link(topology, l);
    struct topology *rest = topology_without(topology, links, NULL);
    json_t *json = topology_json(rest);
    topology_free(rest);
    free(links);
    return json;
}

static void hash_state(struct fabric_state *state)
{
    const struct topology *known = state->known;
    json_t *json = json_without_links(known);
    state->hosts_id = hash_entries(json_object_get(json, "hosts")) +
                      hash_entries(json_object_get(json, "egress")) +
                      hash_entries(json_object_get(json, "anycast"));
    state->id = hash_entries(json_object_get(json, "nodes")) +
                hash_bytes(&known->srgb, sizeof known->srgb) + hash_links(state);
    json_decref(json);
}

static bool describes_the_rest(const struct topology *file, const struct topology *known)
{
    if (!file)
        return false;
    uint32_t *twins = match_nodes(file, known), linked = 0, covered = 0;
    for (uint32_t n = 0; n < file->node_count; n++) {
        bool has_link = has_fabric_link(file, n);
        linked += has_link;
        covered += has_link && twins[n] != NONE && !known->vertices[twins[n]].is_observed;
    }
    for (uint32_t n = 0; n < known->node_count; n++)
        covered += known->vertices[n].is_observed;
    free(twins);
    return linked && covered == known->node_count;
}

void tracker_update(struct tracker *tracker, const struct view *view, int64_t now_ms,
                    struct fabric_state *state)
{
    struct learned previous = tracker->learned;
    forget_old_links(tracker, now_ms);
    learn_topology(
        view,
        &(struct learn_hints){tracker->loopbacks, {tracker->file, tracker->memory}, &previous},
        &tracker->learned);
    learned_free(&previous);
    const struct topology *learned = tracker->learned.topology;
    tracker->witnesses = tracker->witnesses ? tracker->witnesses : json_object();
    tracker->observed = tracker->observed ? tracker->observed : json_object();
    for (uint32_t n = 0; n < learned->node_count; n++) {
        struct key key = node_key(&learned->vertices[n]);
        if (tracker->learned.witnesses[n])
            put_count(tracker->witnesses, key.text, tracker->learned.witnesses[n]);
        if (learned->vertices[n].is_observed)
            json_object_set_new(tracker->observed, key.text, json_true());
    }
    remember(tracker, learned, tracker->memory);
    forget_strays(tracker);

    state->known = overlay_file(&tracker->learned, tracker->memory, tracker->file, true);
    mark_down(tracker, now_ms, state);
    state->usable = topology_without(state->known, state->is_down, NULL);
    state->is_described = describes_the_rest(tracker->file, state->known);
    hash_state(state);
}

void fabric_state_free(struct fabric_state *state)
{
    topology_free(state->known);
    topology_free(state->usable);
    free(state->is_down);
    *state = (struct fabric_state){0};
}

void tracker_note_survey(struct tracker *tracker, const char *sources)
{
    json_t *gap =
        json_array_get(json_object_get(tracker->learned.topology->learning, "missing"), 0);
    json_decref(tracker->survey);
    tracker->survey = json_pack("{sssO*}", "sources", sources, "gap", gap);
}

bool tracker_has_survey(const struct tracker *tracker, const char *sources)
{
    return !strcmp(get_text(tracker->survey, "sources"), sources);
}

const char *tracker_gap(const struct tracker *tracker)
{
    return json_string_value(json_object_get(tracker->survey, "gap"));
}

void tracker_add_hosts(struct tracker *tracker, const struct host_claim *claims, size_t count)
{
    struct topology *placed = place_hosts(&tracker->learned, claims, count);
    remember(tracker, tracker->memory, placed);
    topology_free(placed);
}

char *tracker_save(const struct tracker *tracker)
{
    json_t *json = topology_json(tracker->memory);
    json_object_set_new(json, "learning",
                        json_pack("{sisOsO*}", "version", TRACKER_VERSION, "down_since",
                                  tracker->down_since, "survey", tracker->survey));
    char *text = json_line(json);
    json_decref(json);
    return text;
}

bool tracker_load(struct tracker *tracker, const char *text, size_t length, struct error *error)
{
    struct buffer copy = {0};
    struct document document;
    buffer_append(&copy, text, length);
    struct topology *memory = document_parse(&document, "the topology in Redis", &copy, error)
                                  ? topology_from_document(&document, false, error)
                                  : NULL;
    document_free(&document);
    if (memory && get_count(memory->learning, "version") > TRACKER_VERSION) {
        topology_free(memory);
        return FAIL(error, "the topology in Redis is of a newer format than this release reads");
    }
    const json_t *learning = memory ? memory->learning : NULL;
    tracker->down_since = json_incref(json_object_get(learning, "down_since"));
    tracker->survey = json_incref(json_object_get(learning, "survey"));
    tracker->memory = memory;
    return memory != NULL;
}

void tracker_free(struct tracker *tracker)
{
    learned_free(&tracker->learned);
    topology_free(tracker->memory);
    json_decref(tracker->down_since);
    json_decref(tracker->witnesses);
    json_decref(tracker->observed);
    json_decref(tracker->survey);
}
