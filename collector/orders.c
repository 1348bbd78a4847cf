#include "collector/orders.h"

#include <inttypes.h>
#include <string.h>

#include "base/json.h"
#include "base/rng.h"

struct short_text orders_revision(const json_t *orders)
{
    uint64_t hash = 0;
    for (struct member job = first_member(orders); job.key; job = next_member(job))
        hash += scramble(hash_bytes(job.key, strlen(job.key)) +
                         strtoull(get_text(job.value, "plan_id"), NULL, 16));
    struct short_text revision;
    snprintf(revision.text, sizeof revision.text, "%016" PRIx64, hash);
    return revision;
}

static json_t *order_json(const struct share *share)
{
    json_t *order = json_pack("{so}", "plan_id", json_sprintf("%016" PRIx64, share->id));
    put_count(order, "paths", share->path_count);
    if (share->spur_count)
        put_count(order, "spurs", share->spur_count);
    json_t *aimed = share->aimed.count ? put_list(order, "aim") : NULL;
    for (uint32_t i = 0; i < share->aimed.count; i++)
        json_array_append_new(aimed, json_integer(share->aimed.ids[i]));
    return order;
}

static bool gather(const struct patrols *patrols, const struct fleet *fleet, json_t *all,
                   struct error *error)
{
    for (uint32_t i = 0; i < fleet->agents.count; i++) {
        struct share *share = &fleet->shares[fleet->agents.ids[i]];
        const char *agent = vertex_name(fleet->topology, fleet->agents.ids[i]);
        if (!share->text)
            continue;
        if (!share->is_stored && !store_put_plan(patrols->store, share->id, share->text, error))
            return false;
        share->is_stored = true;
        json_t *orders = json_object_get(all, agent);
        json_object_set_new(orders ? orders : put_object(all, agent), fleet->job->name,
                            order_json(share));
    }
    return true;
}

bool orders_publish(json_t *published, const struct patrols *patrols, struct batch *batch,
                    bool renews_stamp, int64_t now_ms, struct error *error)
{
    json_t *all = json_object();
    bool ok = true, has_new_plans = renews_stamp;
    for (size_t j = 0; ok && j < patrols->count; j++)
        ok = gather(patrols, &patrols->items[j].fleet, all, error);
    for (struct member old = first_member(published); ok && old.key; old = next_member(old)) {
        if (json_object_get(all, old.key))
            continue;
        batch_put(batch, ORDERS_KEY, old.key, NULL);
        json_object_del(published, old.key);
        has_new_plans = true;
    }
    for (struct member agent = first_member(all); ok && agent.key; agent = next_member(agent)) {
        const json_t *old = json_object_get(published, agent.key);
        if (json_equal(old, agent.value))
            continue;
        has_new_plans |= strcmp(orders_revision(old).text, orders_revision(agent.value).text) != 0;
        batch_put(batch, ORDERS_KEY, agent.key, agent.value);
        json_object_set(published, agent.key, agent.value);
    }
    if (has_new_plans)
        batch_add(batch, KEYS("SET", ORDERS_STAMP_KEY, batch_number(now_ms).text));
    json_decref(all);
    return ok;
}

void orders_forget_plans(const struct patrols *patrols)
{
    for (size_t j = 0; j < patrols->count; j++) {
        const struct fleet *fleet = &patrols->items[j].fleet;
        for (uint32_t i = 0; i < fleet->agents.count; i++)
            fleet->shares[fleet->agents.ids[i]].is_stored = false;
    }
}
