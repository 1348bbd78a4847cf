/* Each link's health, over all jobs that are running. */
#include <math.h>

#include "base/json.h"
#include "collector/correlator.h"
#include "collector/link_table.h"
#include "correlate/verdict_json.h"
#include "fabric/topology_file.h"

#define LEAST_PERIOD_MS 2000
#define LINKS_A_MILLISECOND 12 /* of the period, in a large fabric */
#define MOST_UNMONITORED 100

struct link_status {
    bool is_faulty, is_suspected;
    double fault_loss;
    uint64_t probes;
    struct tally clear;
};

static void mark(struct link_status *link, const struct fault *fault, bool is_chosen)
{
    link->is_suspected = true;
    if (fault->is_sure && is_chosen) {
        link->is_faulty = true;
        link->fault_loss = fmax(link->fault_loss, fault->loss.value);
    }
}

static void mark_place(const struct topology *topology, const struct fault *fault,
                       struct place place, struct link_status *links)
{
    bool is_chosen = place_equal(place, fault->place);
    if (element_is_link(topology, place.element)) {
        mark(&links[place.element], fault, is_chosen);
    } else if (place.target == NONE) {
        uint32_t node = element_node(topology, place.element);
        for (uint32_t l = topology->first_link[node]; l < topology->first_link[node + 1]; l++) {
            mark(&links[l], fault, is_chosen);
            mark(&links[topology->links[l].reverse], fault, is_chosen);
        }
    }
}

static void add_verdict(const struct topology *topology, const struct verdict *verdict,
                        struct link_status *links)
{
    for (uint32_t l = 0; l < topology->link_count; l++) {
        links[l].probes += verdict->over[l].sent;
        links[l].clear.sent += verdict->clear[l].sent;
        links[l].clear.received += verdict->clear[l].received;
    }
    for (uint32_t i = 0; i < verdict->faults.count; i++) {
        const struct fault *fault = &verdict->faults.items[i];
        mark_place(topology, fault, fault->place, links);
        for (uint32_t a = 0; a < fault->alternatives.count; a++)
            mark_place(topology, fault, fault->alternatives.items[a], links);
    }
    for (uint32_t i = 0; i < verdict->unexplained.count; i++) {
        struct path path = result_path(verdict->results, verdict->unexplained.ids[i]);
        for (uint32_t hop = 1; hop < path.length; hop++)
            links[path_link(topology, path, hop)].is_suspected = true;
    }
}

static bool is_monitored(const struct link_status *link)
{
    return link->is_faulty || loss_bound(&link->clear) <= LOOSEST_BOUND;
}

static void add_row(struct buffer *text, const struct topology *topology, uint32_t l,
                    const struct link_status *link)
{
    bool is_watched = is_monitored(link);
    enum health health = link->is_faulty                     ? HEALTH_FAULTY
                         : link->is_suspected || !is_watched ? HEALTH_UNKNOWN
                                                             : HEALTH_HEALTHY;
    char loss[16] = "0";
    if (is_watched && (link->is_faulty || tally_lost(&link->clear)))
        snprintf(loss, sizeof loss, "%.6g",
                 link->is_faulty ? link->fault_loss
                                 : (double)tally_lost(&link->clear) / (double)link->clear.sent);
    link_table_add(text, &(struct link_row){{vertex_name(topology, topology->links[l].from),
                                             vertex_name(topology, topology->links[l].to),
                                             HEALTH_NAMES[health], is_watched ? "1" : "0",
                                             batch_number((int64_t)link->probes).text,
                                             is_watched ? loss : ""}});
}

static void publish(struct pass *pass, const struct link_status *links)
{
    const struct topology *topology = pass->patrols->known;
    struct buffer text = {0};
    link_table_start(&text, pass->now_ms);
    for (uint32_t l = 0; l < topology->link_count; l++)
        if (is_fabric_link(topology, l) || links[l].probes)
            add_row(&text, topology, l, &links[l]);
    batch_add(&pass->batch, KEYS("SET", LINKS_KEY, text.bytes));
    buffer_free(&text);
    pass->correlator->links_ms = pass->now_ms;
}

void pass_over_links(struct pass *pass, json_t *status)
{
    const struct topology *topology = pass->patrols->known;
    struct link_status *links = xcalloc(topology->link_count, sizeof *links);
    for (size_t j = 0; j < pass->patrols->count; j++)
        if (pass->reviews[j].patrol)
            add_verdict(topology, &pass->reviews[j].verdict, links);

    json_t *unmonitored = put_list(status, "unmonitored");
    uint64_t count = 0, monitored = 0, hash = 0;
    for (uint32_t l = 0; l < topology->link_count; l++) {
        if (pass->patrols->is_down && pass->patrols->is_down[l])
            links[l] = (struct link_status){.is_faulty = true, .fault_loss = 1};
        hash = hash * 31 + links[l].is_faulty + UINT64_C(2) * is_monitored(&links[l]) +
               UINT64_C(4) * links[l].is_suspected;
        if (!is_fabric_link(topology, l))
            continue;
        count++;
        monitored += is_monitored(&links[l]);
        if (is_monitored(&links[l]) || json_array_size(unmonitored) == MOST_UNMONITORED)
            continue;
        json_t *entry = element_json(topology, l);
        put_text(entry, "reason",
                 !links[l].probes       ? "not probed"
                 : !links[l].clear.sent ? "every path over it crosses a fault"
                                        : "too few probes over it came back");
        json_array_append_new(unmonitored, entry);
    }
    json_t *coverage = put_object(status, "coverage");
    put_count(coverage, "links", count);
    put_count(coverage, "links_monitored", monitored);
    if (hash != pass->correlator->links_hash ||
        (double)(pass->now_ms - pass->correlator->links_ms) >=
            fmax(LEAST_PERIOD_MS, (double)topology->link_count / LINKS_A_MILLISECOND))
        publish(pass, links);
    pass->correlator->links_hash = hash;
    free(links);
}
