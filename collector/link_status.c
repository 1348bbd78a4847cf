/* Each link's health, over all jobs that are running. */
#include <math.h>

#include "base/json.h"
#include "collector/correlator.h"
#include "correlate/verdict_json.h"
#include "fabric/topology_file.h"

#define LINKS_PERIOD_MS 2000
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

static json_t *link_json(const struct topology *topology, uint32_t l,
                         const struct link_status *link)
{
    enum health health = link->is_faulty                             ? HEALTH_FAULTY
                         : link->is_suspected || !is_monitored(link) ? HEALTH_UNKNOWN
                                                                     : HEALTH_HEALTHY;
    json_t *json = json_pack("{sssssssb}", "from", vertex_name(topology, topology->links[l].from),
                             "to", vertex_name(topology, topology->links[l].to), "status",
                             HEALTH_NAMES[health], "monitored", is_monitored(link));
    put_count(json, "probes", link->probes);
    if (is_monitored(link))
        put_real(json, "loss",
                 link->is_faulty ? link->fault_loss
                                 : (double)tally_lost(&link->clear) / (double)link->clear.sent);
    return json;
}

static void publish(struct pass *pass, const struct link_status *links)
{
    const struct topology *topology = pass->patrols->known;
    json_t *all = json_pack("{sisI}", "version", 1, "at_ms", (json_int_t)pass->now_ms);
    json_t *list = put_list(all, "links");
    for (uint32_t l = 0; l < topology->link_count; l++)
        if (is_fabric_link(topology, l) || links[l].probes)
            json_array_append_new(list, link_json(topology, l, &links[l]));
    batch_put(&pass->batch, LINKS_KEY, NULL, all);
    json_decref(all);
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
        hash = hash * 31 + links[l].is_faulty + UINT64_C(2) * is_monitored(&links[l]);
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
        pass->now_ms - pass->correlator->links_ms >= LINKS_PERIOD_MS)
        publish(pass, links);
    pass->correlator->links_hash = hash;
    free(links);
}
