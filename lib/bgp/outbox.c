#include "bgp/outbox.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "bgp/policy.h"

#define BATCH_BYTES (16 << 10)

static uint64_t *resize(uint64_t *words, size_t old_count, size_t count)
{
    uint64_t *resized = xcalloc(count, sizeof *resized);
    if (old_count)
        memcpy(resized, words, old_count * sizeof *words);
    free(words);
    return resized;
}

static void set_due(struct outbox *outbox, uint32_t id, bool is_due)
{
    if (id / 64 >= outbox->words && !is_due)
        return;
    if (id / 64 >= outbox->words) {
        size_t words = (size_t)(id / 64 + 1) * 2;
        outbox->due = resize(outbox->due, outbox->words, words);
        outbox->sent = resize(outbox->sent, 64 * outbox->words, 64 * words);
        outbox->words = words;
    }
    uint64_t bit = UINT64_C(1) << id % 64;
    if (is_due == !(outbox->due[id / 64] & bit)) {
        outbox->due[id / 64] ^= bit;
        outbox->due_count += is_due ? 1 : UINT32_MAX;
    }
}

void outbox_note(struct outbox *outbox, const struct destination *destination, bool has_new_best)
{
    const struct dialect *dialect = &outbox->peer->dialect;
    bool gets_all = family_in(dialect->sends_path_ids, destination->key.family);
    if (!family_in(dialect->families, destination->key.family) || (!has_new_best && !gets_all))
        return;
    const struct bgp_route *best = best_route(destination);
    uint32_t id = destination->id;
    set_due(outbox, id,
            (best && (gets_all || best->source != outbox->peer)) ||
                (id / 64 < outbox->words && outbox->sent[id]));
}

void outbox_note_all(struct outbox *outbox, family_set families)
{
    for (uint32_t id = 0; id < outbox->rib->id_count; id++) {
        const struct destination *destination = outbox->rib->by_id[id];
        if (destination && family_in(families, destination->key.family))
            outbox_note(outbox, destination, true);
    }
}

struct batch {
    struct update_writer announcements, withdrawals;
    /* Routes with the same of these go out with the same attributes. */
    const struct attributes *attributes;
    const struct peer *source;
    uint32_t index;
    bool is_of_site;
};

static bool announce(struct batch *batch, const struct outbox *outbox,
                     const struct destination *destination, const struct bgp_route *route)
{
    struct advertisement advertisement;
    if (!export_route(outbox->peer, destination, route, &advertisement))
        return false;
    advertisement.rewrite.tunnels = site_tunnels(outbox->site, outbox->peer, destination, route);
    bool is_of_site = advertisement.rewrite.tunnels.left > 0;
    if (batch->is_of_site != is_of_site || batch->attributes != route->attributes ||
        batch->source != route->source || batch->index != route->index ||
        batch->announcements.family != destination->key.family)
        update_begin(&batch->announcements, destination->key.family, &advertisement.attributes,
                     route->index, &advertisement.rewrite);
    batch->attributes = route->attributes;
    batch->source = route->source;
    batch->index = route->index;
    batch->is_of_site = is_of_site;
    struct nlri nlri = destination_nlri(destination);
    nlri.path_id = route->slot + 1U;
    nlri.stack = advertisement.stack;
    return update_add(&batch->announcements, &nlri);
}

static void withdraw(struct batch *batch, const struct destination *destination, uint64_t slots)
{
    struct update_writer *writer = &batch->withdrawals;
    if (slots && (!writer->is_withdrawal || writer->family != destination->key.family))
        update_begin(writer, destination->key.family, NULL, NONE, NULL);
    for (; slots; slots &= slots - 1) {
        struct nlri nlri = destination_nlri(destination);
        nlri.path_id = (uint32_t)ffsll((long long)slots);
        update_add(writer, &nlri);
    }
}

static void record(struct outbox *outbox, struct destination *destination, uint64_t slots)
{
    uint32_t change = (uint32_t)((slots != 0) - (outbox->sent[destination->id] != 0));
    outbox->sent[destination->id] = slots;
    outbox->sent_count += change;
    destination->advertised_to += change;
    rib_prune(outbox->rib, destination);
}

static void tell(struct outbox *outbox, struct batch *batch, struct destination *destination)
{
    bool gets_all = family_in(outbox->peer->dialect.sends_path_ids, destination->key.family);
    uint64_t slots = 0;
    for (const struct bgp_route *route = destination->routes; route;
         route = gets_all ? route->next : NULL)
        if (route->slot < PATH_SLOTS && announce(batch, outbox, destination, route))
            slots |= UINT64_C(1) << (gets_all ? route->slot : 0);
    withdraw(batch, destination, outbox->sent[destination->id] & ~slots);
    set_due(outbox, destination->id, false);
    record(outbox, destination, slots);
}

static void fill(struct outbox *outbox, struct buffer *out)
{
    const struct dialect *dialect = &outbox->peer->dialect;
    struct batch batch = {{dialect, out}, {dialect, out}};
    while (outbox->due_count && out->length < BATCH_BYTES) {
        /* Always moving on keeps a few restless destinations from starving the others. */
        size_t word = outbox->position++ % outbox->words;
        while (outbox->due[word])
            tell(outbox, &batch,
                 outbox->rib->by_id[64 * word + (size_t)ffsll((long long)outbox->due[word]) - 1]);
    }
    update_flush(&batch.announcements);
    update_flush(&batch.withdrawals);
    update_writer_free(&batch.announcements);
    update_writer_free(&batch.withdrawals);
    for (enum family family = 0; !outbox->due_count && family < FAMILY_COUNT; family++) {
        if (family_in(outbox->owes_end_of_rib, family))
            end_of_rib_write(out, family);
        outbox->owes_end_of_rib &= ~family_bit(family);
    }
}

void outbox_flush(struct outbox *outbox)
{
    struct buffer out = {0};
    while ((outbox->due_count || outbox->owes_end_of_rib) && peer_has_room(outbox->peer)) {
        out.length = 0;
        fill(outbox, &out);
        peer_send(outbox->peer, &out);
    }
    buffer_free(&out);
}

void outbox_free(struct outbox *outbox)
{
    for (size_t id = 0; id < 64 * outbox->words; id++)
        if (outbox->sent[id])
            record(outbox, outbox->rib->by_id[id], 0);
    free(outbox->sent);
    free(outbox->due);
}
