/* Decides whose reply a captured frame is, and whether it came back whole and the planned way. */
#include "probe/arrival.h"
#include "probe/engine_state.h"
#include "probe/hop_check.h"

static bool is_own_probe(const struct engine *engine, const struct arrival *arrival,
                         struct stamp *stamp)
{
    uint32_t id = stamp_claimed_path(arrival->payload, arrival->payload_length);
    if (id >= engine->assignment->path_count)
        return false;
    const struct assigned_path *path = &engine->assignment->paths[id];
    const struct frame_ends *ends = &engine->exits[path->uplink].ends;
    bool is_reflected = path->back.switches;
    return (is_reflected ? arrival->source_port : arrival->udp_port) == ends->udp_port &&
           address_equal(&arrival->destination, &ends->destination) &&
           stamp_read(&engine->session, arrival->payload, arrival->payload_length, is_reflected,
                      stamp);
}

static bool took_detour(struct engine *engine, uint32_t id, const struct leg *leg, uint8_t ttl)
{
    if (engine->settings.skips_hop_check || engine->states[id].is_tight)
        return false;
    bool labelled = engine->assignment->plane == PLANE_MPLS && leg->segment_count;
    enum hop_finding finding = judge_hops(labelled, leg->switches, ttl);
    if (finding == HOPS_COUNTED_BY_LABEL) {
        frame_tighten(&engine->frames, id);
        engine->states[id].is_tight = true;
    }
    return finding == HOPS_DETOURED;
}

/* A switch may count a hop for each further SID of its own, as Linux does. */
static bool spur_strayed(const struct engine *engine, const struct assigned_path *path, uint8_t ttl)
{
    bool labelled = engine->assignment->plane == PLANE_MPLS;
    if (engine->settings.skips_hop_check || path->links_home == UNREACHABLE)
        return false;
    if (path->spur == SPUR_PEER)
        return turned_at_border(labelled, path->out.switches, path->links_home, ttl);
    return !labelled && IP_TTL_SENT - ttl > path->out.switches + path->links_home +
                                                (path->spur == SPUR_ANYCAST ? MOST_TAIL : 0);
}

static enum padding padding_of(const struct engine *engine, const struct probe *probe)
{
    return engine->variety.shapes[variety_shape(&engine->variety, probe->path, probe->turn)]
        .padding;
}

static enum fate judge_reflection(struct engine *engine, const struct arrival *arrival,
                                  struct probe *probe)
{
    const struct assigned_path *path = &engine->assignment->paths[probe->path];
    struct reflection reflection;
    if (!stamp_read_reflection(&engine->session, arrival->payload, arrival->payload_length,
                               padding_of(engine, probe), &reflection)) {
        engine->ledger.prober.of[PROBER_UNREFLECTED]++;
        return FATE_STRUCK_OUT;
    }
    float held_us = (float)reflection.held_ns / MICROSECOND;
    probe->rtt_us -= held_us > 0 && held_us < probe->rtt_us ? held_us : 0;
    probe->reflector = reflection.counts;
    if (took_detour(engine, probe->path, &path->out, reflection.ttl) ||
        took_detour(engine, probe->path, &path->back, arrival->ttl))
        return FATE_DETOURED;
    return reflection.is_intact ? FATE_ANSWERED : FATE_CORRUPTED;
}

static enum fate judge_loop(const struct engine *engine, const struct arrival *arrival,
                            const struct probe *probe)
{
    return stamp_is_intact(&engine->session, arrival->payload, arrival->payload_length,
                           padding_of(engine, probe))
               ? FATE_ANSWERED
               : FATE_CORRUPTED;
}

void engine_take_frame(void *context, const uint8_t *frame, size_t length, int64_t arrival_wall_ns)
{
    struct engine *engine = context;
    struct arrival arrival;
    struct stamp stamp;
    if (!arrival_parse(frame, length, &arrival) || !is_own_probe(engine, &arrival, &stamp)) {
        engine->ledger.prober.of[PROBER_STRAYS]++;
        return;
    }
    const struct assigned_path *path = &engine->assignment->paths[stamp.path];
    engine->answered_paths += !engine->states[stamp.path].has_answered;
    engine->states[stamp.path].has_answered = true;
    /* Even a reply that no longer counts shows how this path's switches treat the TTL. */
    bool is_detoured = path->spur ? spur_strayed(engine, path, arrival.ttl)
                                  : !path->back.switches &&
                                        took_detour(engine, stamp.path, &path->out, arrival.ttl);
    /* A time yet to come means that the kernel's clock is not ours, and says nothing. */
    if (arrival_wall_ns >
        engine->expected_ns + engine->wall_offset_ns + engine->settings.timeout_ns + SECOND)
        arrival_wall_ns = stamp.wall_ns;
    struct probe *probe = ledger_reply(&engine->ledger, &stamp, arrival_wall_ns);
    if (probe)
        probe->fate = (uint8_t)(path->back.switches ? judge_reflection(engine, &arrival, probe)
                                : is_detoured       ? FATE_DETOURED
                                                    : judge_loop(engine, &arrival, probe));
}
