#include "probe/echoes.h"

#include <string.h>

#include "base/clock.h"

#define OVERLOAD_MEMORY (5 * SECOND)
#define LEAST_CLEAN_REPLIES 8

/* Loss that is proved later than this would be counted at the wrong time. */
#define LONGEST_PROVED_GAP (4 * SECOND)

#define SILENT_PROBES 16
#define SILENT_TIME (300 * MILLISECOND)

void echoes_init(struct echoes *echoes, const struct assignment *assignment,
                 struct tallies *tallies)
{
    *echoes = (struct echoes){assignment, tallies};
    if (!assignment->reflector_count)
        return;
    echoes->paths = xcalloc(assignment->path_count, sizeof *echoes->paths);
    echoes->peers = xcalloc(assignment->reflector_count, sizeof *echoes->peers);
}

void echoes_free(struct echoes *echoes)
{
    free(echoes->paths);
    free(echoes->peers);
}

void echoes_forget(struct echoes *echoes)
{
    if (echoes->paths)
        memset(echoes->paths, 0, echoes->assignment->path_count * sizeof *echoes->paths);
}

static uint32_t take_silence(struct echoes *echoes, struct echo_path *path, struct echo_peer *peer,
                             const struct probe *probe)
{
    uint32_t struck_out = 0;
    if (path->waiting_count == MOST_WAITING) {
        const struct probe *oldest = path->waiting;
        if (peer->answered_ns > oldest[1].sent_ns && peer->overloaded_until_ns < oldest->sent_ns &&
            peer->clean_replies >= LEAST_CLEAN_REPLIES)
            tallies_add(echoes->tallies, oldest);
        else
            struck_out++;
        memmove(path->waiting, path->waiting + 1, --path->waiting_count * sizeof *oldest);
    }
    path->waiting[path->waiting_count++] = *probe;
    path->unanswered++;
    path->struck_out += struck_out;
    peer->unanswered++;
    peer->unanswered_ns = probe->sent_ns;
    return struck_out;
}

/* Counts that do not add up come from a reflector that restarted, or lost count. */
static uint32_t explain_silence(struct echoes *echoes, const struct echo_path *path,
                                struct echo_peer *peer, const struct probe *reply)
{
    uint32_t arrived = reply->reflector.received - path->counts.received - 1;
    uint32_t reflected = reply->reflector.sent - path->counts.sent - 1;
    if (!path->has_counts || reply->fate == FATE_CORRUPTED || arrived > path->unanswered ||
        reflected > arrived)
        return path->waiting_count;
    peer->clean_replies =
        reflected < arrived ? 0 : peer->clean_replies + (peer->clean_replies < LEAST_CLEAN_REPLIES);
    if (reflected < arrived)
        peer->overloaded_until_ns = reply->sent_ns + OVERLOAD_MEMORY;

    /* Those struck out meanwhile are gone, so the oldest that still waits stands in for them. */
    uint32_t lost_forward = path->unanswered - arrived, counted = 0;
    uint32_t gone = reply->sent_ns - path->answered_ns <= LONGEST_PROVED_GAP ? path->struck_out : 0;
    for (; counted < gone + path->waiting_count && counted < lost_forward + reflected; counted++) {
        struct probe lost = path->waiting[counted < gone ? 0 : counted - gone];
        lost.turn -= counted < gone ? gone - counted : 0;
        lost.size = counted < gone ? 0 : lost.size;
        lost.fate = counted < lost_forward ? FATE_LOST_FORWARD : FATE_LOST_ON_RETURN;
        tallies_add(echoes->tallies, &lost);
    }
    return counted < path->waiting_count ? path->waiting_count - counted : 0;
}

bool echoes_have_ceased(const struct echoes *echoes, uint32_t path)
{
    const struct assigned_path *assigned = &echoes->assignment->paths[path];
    const struct echo_peer *peer =
        assigned->back.switches ? &echoes->peers[assigned->reflector] : NULL;
    return peer && peer->unanswered >= SILENT_PROBES &&
           peer->unanswered_ns - peer->answered_ns >= SILENT_TIME;
}

uint32_t echoes_add(struct echoes *echoes, const struct probe *probe)
{
    const struct assigned_path *assigned = &echoes->assignment->paths[probe->path];
    if (!assigned->back.switches) {
        tallies_add(echoes->tallies, probe);
        return 0;
    }
    struct echo_path *path = &echoes->paths[probe->path];
    struct echo_peer *peer = &echoes->peers[assigned->reflector];
    if (probe->fate == FATE_UNANSWERED)
        return take_silence(echoes, path, peer, probe);

    uint32_t struck_out = explain_silence(echoes, path, peer, probe);
    /* With nothing to compare, a reply would count where a loss could not. */
    if (path->has_counts || probe->fate == FATE_CORRUPTED)
        tallies_add(echoes->tallies, probe);
    peer->answered_ns = probe->sent_ns;
    peer->unanswered = 0;
    *path = (struct echo_path){.answered_ns = probe->sent_ns,
                               .has_counts = probe->fate != FATE_CORRUPTED,
                               .counts = probe->reflector};
    return struck_out;
}
