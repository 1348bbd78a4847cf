/* Each link's health, over all jobs that are running. */
#include <math.h>

#include "base/json.h"
#include "collector/correlator.h"
#include "collector/link_table.h"
#include "correlate/link_health.h"
#include "correlate/verdict_json.h"
#include "fabric/topology_file.h"

#define LEAST_PERIOD_MS 2000
#define LINKS_A_MILLISECOND 12 /* of the period, in a large fabric */
#define MOST_UNMONITORED 100

static void add_row(struct buffer *text, const struct topology *topology, uint32_t l,
                    const struct link_health *link)
{
    bool is_watched = is_monitored(link, LOOSEST_BOUND);
    enum health health = link->is_faulty                     ? HEALTH_FAULTY
                         : link->is_suspected || !is_watched ? HEALTH_UNKNOWN
                                                             : HEALTH_HEALTHY;
    char loss[16] = "0";
    if (is_watched && (link->is_faulty || tally_lost(&link->clear)))
        snprintf(loss, sizeof loss, "%.6g",
                 link->is_faulty ? link->fault_loss : share_lost(&link->clear));
    link_table_add(text, &(struct link_row){{vertex_name(topology, topology->links[l].from),
                                             vertex_name(topology, topology->links[l].to),
                                             HEALTH_NAMES[health], is_watched ? "1" : "0",
                                             batch_number((int64_t)link->probes).text,
                                             is_watched ? loss : ""}});
}

static void publish(struct pass *pass, const struct link_health *links)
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
    struct link_health *links = reviewed_links(pass->patrols, pass->reviews);
    json_t *unmonitored = put_list(status, "unmonitored");
    uint64_t count = 0, monitored = 0, hash = 0;
    for (uint32_t l = 0; l < topology->link_count; l++) {
        bool is_watched = is_monitored(&links[l], LOOSEST_BOUND);
        hash = hash * 31 + links[l].is_faulty + UINT64_C(2) * is_watched +
               UINT64_C(4) * links[l].is_suspected;
        if (!is_fabric_link(topology, l))
            continue;
        count++;
        monitored += is_watched;
        if (is_watched || json_array_size(unmonitored) == MOST_UNMONITORED)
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
