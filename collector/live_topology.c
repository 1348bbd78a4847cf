#include "collector/live_topology.h"

#include <inttypes.h>
#include <string.h>

#include "base/json.h"
#include "base/text.h"
#include "base/units.h"

#define SETTLE_TIME SECOND
#define MOST_SETTLE_TIME (10 * SECOND)
#define FIRST_PATIENCE (30 * SECOND)  /* for peers that do not come up... */
#define RESTART_PATIENCE (5 * SECOND) /* ...and whose links are remembered */
#define PAUSE_OVER_WORK 4
#define LOOK_PERIOD MINUTE /* so that links are forgotten, and Redis keeps its copy */
#define MOST_APPLICANTS 65536
#define MOST_ADDRESSES 64

struct loading {
    struct tracker *tracker;
    struct error *error;
    bool ok;
};

static void load(void *context, const char *bytes, size_t length)
{
    struct loading *loading = context;
    loading->ok = !bytes || tracker_load(loading->tracker, bytes, length, loading->error);
}

bool live_topology_start(struct live_topology *live, struct event_base *loop,
                         const struct live_settings *settings, const struct topology *file,
                         struct error *error)
{
    live->settings = settings;
    live->tracker =
        (struct tracker){file, &settings->learner.loopbacks, settings->forget_ns / MILLISECOND};
    live->started_ns = monotonic_ns();
    live->applicants = json_object();
    live->claims = json_object();
    uint64_t hash = settings->learner.bmp.port;
    for (size_t i = 0; i < settings->learner.speaker.peer_count; i++)
        hash += hash_bytes(settings->learner.speaker.peers[i].name,
                           strlen(settings->learner.speaker.peers[i].name));
    snprintf(live->sources, sizeof live->sources, "%016" PRIx64, hash);
    return learner_start(&live->learner, loop, &settings->learner, true, error);
}

bool live_topology_recall(struct live_topology *live, struct error *error)
{
    struct loading loading = {&live->tracker, error};
    return store_get_topology(live->store, load, &loading, error) && loading.ok;
}

void live_topology_stop(struct live_topology *live)
{
    learner_stop(&live->learner);
    tracker_free(&live->tracker);
    fabric_state_free(&live->adopted);
    fabric_state_free(&live->newest);
    json_decref(live->applicants);
    json_decref(live->claims);
}

static size_t read_addresses(const char *text, struct address addresses[static MOST_ADDRESSES])
{
    char *copy = xstrdup(text), *rest = NULL;
    size_t count = 0;
    struct error unused;
    for (const char *word = strtok_r(copy, ",", &rest); word && count < MOST_ADDRESSES;
         word = strtok_r(NULL, ",", &rest))
        count += address_parse(word, AF_UNSPEC, &addresses[count], &unused);
    free(copy);
    return count;
}

enum registration live_topology_register(struct live_topology *live, const char *name,
                                         const char *addresses, struct error *error)
{
    const struct topology *file = live->tracker.file, *known = live->adopted.known;
    uint32_t in_file = file ? topology_find(file, name) : NONE,
             vertex = known ? topology_find(known, name) : NONE;
    json_t *text = json_string(name);
    bool is_name = text && *name && strlen(name) <= UINT8_MAX && !text_has_controls(name);
    json_decref(text);
    if (!is_name ||
        (vertex != NONE && (!is_host(known, vertex) || is_egress_peer(known, vertex))) ||
        (in_file != NONE && (!is_host(file, in_file) || is_egress_peer(file, in_file)))) {
        error_set(error, "\"%s\" cannot be a host's name", name);
        return REGISTRATION_REFUSED;
    }
    if (in_file == NONE && !live->settings->registers_agents) {
        error_set(error, "unknown host \"%s\", and the collector has no --register", name);
        return REGISTRATION_REFUSED;
    }
    if (!known)
        return REGISTRATION_PENDING;

    struct address list[MOST_ADDRESSES];
    bool is_served = false;
    for (size_t i = 0, count = read_addresses(addresses ? addresses : "", list); i < count; i++)
        is_served |= node_serving(&live->tracker.learned, &list[i]) != NONE;
    /* While a host's switch is out of sight, whatever else covers its address is no new place. */
    for (uint32_t l = vertex == NONE ? 0 : known->first_link[vertex];
         vertex != NONE && l < known->first_link[vertex + 1]; l++)
        is_served &= has_fabric_link(live->adopted.usable, known->links[l].to);
    if (is_served && json_object_size(live->claims) < MOST_APPLICANTS) {
        put_text(live->applicants, name, addresses);
        put_text(live->claims, name, addresses);
    }
    error_set(error,
              "no one switch announces a prefix that holds an address of \"%s\"; give it a "
              "\"node\" in the topology file",
              name);
    return is_served ? REGISTRATION_PENDING : REGISTRATION_UNPLACED;
}

bool live_topology_has_claim(const struct live_topology *live, const char *name,
                             const char *addresses)
{
    return live->adopted.known && topology_find(live->adopted.known, name) != NONE &&
           text_is(live->claims, name, addresses ? addresses : "");
}

void live_topology_change_file(struct live_topology *live, const struct topology *file)
{
    live->tracker.file = file;
    live->looked_ns = 0;
}

static void admit_applicants(struct live_topology *live)
{
    size_t count = 0;
    struct host_claim *claims = xcalloc(json_object_size(live->applicants), sizeof *claims);
    struct address(*addresses)[MOST_ADDRESSES] =
        xcalloc(json_object_size(live->applicants), sizeof *addresses);
    for (void *it = json_object_iter(live->applicants); it;
         it = json_object_iter_next(live->applicants, it), count++)
        claims[count] = (struct host_claim){
            json_object_iter_key(it), addresses[count],
            read_addresses(json_string_value(json_object_iter_value(it)), addresses[count])};
    if (count)
        tracker_add_hosts(&live->tracker, claims, count);
    free(claims);
    free(addresses);
    json_object_clear(live->applicants);
}

static void save(struct live_topology *live)
{
    if (!live->saves)
        return;
    struct error error;
    char *text = tracker_save(&live->tracker);
    if (!store_put_topology(live->store, text, live->settings->forget_ns / MILLISECOND, &error) &&
        log_limit_allows(&live->trouble_log))
        log_warning("cannot keep the learned topology: %s", error.message);
    free(text);
    live->saved_ns = monotonic_ns();
}

static void log_changes(const struct fabric_state *old, const struct fabric_state *state)
{
    if (old->known && old->id == state->id)
        return;
    const struct topology *known = state->known;
    uint32_t links = 0, down = 0;
    for (uint32_t l = 0; l < known->link_count; l++) {
        links += is_fabric_link(known, l);
        down += state->is_down[l];
    }
    log_info("BGP shows %u node%s and %u link%s, %u of them down", known->node_count,
             plural(known->node_count), links / 2, plural(links / 2), down / 2);
    log_gaps(known);
}

static void adopt(struct live_topology *live, int64_t now_ms)
{
    struct fabric_state old = live->adopted;
    live->adopted = live->newest;
    live->newest = (struct fabric_state){0};
    /* Reports from before a restart stand, if they were sent on this topology. */
    if (live->is_converging && old.known)
        live->changed_ms = now_ms;
    live->is_converging = false;
    log_changes(&old, &live->adopted);
    live->on_adoption(live->context);
    fabric_state_free(&old);
    save(live);
}

static void look(struct live_topology *live, bool has_all, int64_t now_ms)
{
    int64_t start = monotonic_ns();
    uint64_t id_before = live->newest.known ? live->newest.id : live->adopted.id;
    admit_applicants(live);
    fabric_state_free(&live->newest);
    tracker_update(&live->tracker, &live->learner.view, now_ms, &live->newest);
    if (has_all)
        tracker_note_survey(&live->tracker, live->sources);
    live->changes_seen = live->learner.view.changes;
    live->looked_ns = monotonic_ns();
    live->next_look_ns = live->looked_ns + PAUSE_OVER_WORK * (live->looked_ns - start);
    if (live->newest.id == id_before)
        return;
    live->changed_ns = live->looked_ns;
    live->unsettled_ns = live->is_converging ? live->unsettled_ns : live->looked_ns;
    live->is_converging = true;
}

void live_topology_refresh(struct live_topology *live, int64_t now_ms)
{
    int64_t now = monotonic_ns();
    bool has_all = learner_refresh(&live->learner);
    int64_t patience =
        tracker_has_survey(&live->tracker, live->sources) ? RESTART_PATIENCE : FIRST_PATIENCE;
    if (!live->adopted.known && !has_all && now - live->started_ns < patience)
        return;
    bool has_news = live->changes_seen != live->learner.view.changes ||
                    json_object_size(live->applicants) || !live->looked_ns ||
                    now - live->looked_ns >= LOOK_PERIOD ||
                    (json_object_size(live->tracker.down_since) &&
                     now - live->looked_ns >= live->settings->forget_ns);
    if (has_news && now >= live->next_look_ns)
        look(live, has_all, now_ms);
    if (!live->newest.known || !live->newest.known->node_count)
        return;
    if (live->is_converging
            ? now - live->changed_ns >= SETTLE_TIME || now - live->unsettled_ns >= MOST_SETTLE_TIME
            : live->newest.hosts_id != live->adopted.hosts_id)
        adopt(live, now_ms);
    else if (now - live->saved_ns >= LOOK_PERIOD)
        save(live);
}

const char *live_topology_gap(const struct live_topology *live)
{
    if (live->adopted.is_described)
        return NULL;
    return tracker_has_survey(&live->tracker, live->sources)
               ? tracker_gap(&live->tracker)
               : "the BGP peers have never all been up at once";
}
