/*
 * A sentinel that is cut off with the old master goes on naming it. So the first answer does not
 * decide: all are asked, and the newest failover wins.
 */
#include "collector/redis_sentinel.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/units.h"

#define SHUN_TIME (10 * SECOND)

struct opinion {
    struct endpoint master;
    uint64_t epoch;
};

static bool read_endpoint(const redisReply *reply, struct endpoint *endpoint, struct error *error)
{
    uint64_t port;
    if (reply->elements != 2 || !reply->element[0]->str || !reply->element[1]->str ||
        !parse_whole(reply->element[1]->str, 1, UINT16_MAX, &port, error))
        return FAIL(error, "gives no address for the master");
    snprintf(endpoint->host, sizeof endpoint->host, "%s", reply->element[0]->str);
    endpoint->port = (uint16_t)port;
    return true;
}

static bool ask_one(struct redis_link *link, const struct redis_address *address,
                    struct opinion *opinion, struct error *error)
{
    if (redis_link_is_lost(link))
        redis_link_close(link);
    if (!link->reader && !redis_link_open(link, address, error))
        return false;
    redisReply *reply = redis_link_ask(link, error, "SENTINEL MASTER %s", address->master);
    if (!reply)
        return false;
    opinion->epoch = strtoull(redis_field(reply, "config-epoch"), NULL, 10);
    freeReplyObject(reply);
    /* Late in a failover, that reply has the new epoch but still the old address. */
    reply = redis_link_ask(link, error, "SENTINEL GET-MASTER-ADDR-BY-NAME %s", address->master);
    if (!reply)
        return false;
    bool ok = read_endpoint(reply, &opinion->master, error);
    freeReplyObject(reply);
    if (!ok)
        redis_link_abandon(link, error);
    return ok;
}

/* The one not yet asked whose last time-out is longest ago, so that dead ones starve no other. */
static size_t next_to_ask(const struct redis_sentinels *sentinels, const bool *asked, size_t count)
{
    size_t best = count;
    for (size_t i = 0; i < count; i++)
        if (!asked[i] &&
            (best == count || sentinels->shunned_until_ns[i] < sentinels->shunned_until_ns[best]))
            best = i;
    return best;
}

bool redis_sentinels_ask(struct redis_sentinels *sentinels, const struct redis_address *address,
                         bool is_urgent, struct error *error)
{
    size_t count = address->endpoint_count, answers = 0;
    bool asked[MOST_REDIS_HOSTS] = {0};
    struct opinion best = {0}, opinion;
    int64_t start = monotonic_ns();
    struct error causes = {0};
    for (size_t turn = 0; turn < count && monotonic_ns() < start + REDIS_PATIENCE; turn++) {
        size_t i = next_to_ask(sentinels, asked, count);
        if (sentinels->shunned_until_ns[i] > start && (answers || !is_urgent))
            break;
        asked[i] = true;
        struct redis_link *link = &sentinels->links[i];
        link->endpoint = address->endpoints[i];
        link->patience_ns = REDIS_SEARCH_PATIENCE;
        link->is_sentinel = true;
        if (!ask_one(link, address, &opinion, error))
            redis_add_cause(&causes, error);
        else if (!answers++ || opinion.epoch > best.epoch)
            best = opinion;
        sentinels->shunned_until_ns[i] = link->timed_out ? monotonic_ns() + SHUN_TIME : 0;
    }
    if (!answers)
        return FAIL(error, "no sentinel names the master: %s", causes.message);
    /* Only a majority may go back in time, as when the sentinels were set up anew. */
    if (best.epoch >= sentinels->epoch || 2 * answers > count) {
        sentinels->master = best.master;
        sentinels->epoch = best.epoch;
    }
    return true;
}

bool redis_check_master(struct redis_link *link, struct error *error)
{
    redisReply *role = redis_link_ask(link, error, "ROLE");
    if (!role)
        return false;
    bool ok = role->elements && role->element[0]->str && !strcmp(role->element[0]->str, "master");
    freeReplyObject(role);
    if (!ok) {
        error_set(error, "the sentinels name it as the master, but it is a replica");
        redis_link_abandon(link, error);
    }
    return ok;
}

void redis_sentinels_close(struct redis_sentinels *sentinels)
{
    for (size_t i = 0; i < MOST_REDIS_HOSTS; i++)
        redis_link_close(&sentinels->links[i]);
}
