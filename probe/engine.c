#include "probe/engine.h"

#include <errno.h>
#include <string.h>

#include "base/log.h"
#include "base/stop.h"
#include "probe/arrival.h"
#include "probe/frame.h"
#include "probe/hop_check.h"
#include "probe/ledger.h"
#include "probe/port.h"

#define BATCH 64

/* Replies carry the kernel's timestamps, so they can wait in the ring for this long or so many. */
#define DRAIN_PERIOD (50 * MILLISECOND)
#define DRAIN_PROBES 256

#define MOST_IN_FLIGHT (1 << 20)

/* Neighbour discovery retries after a second (RFC 4861 section 10); this outlasts one retry. */
#define WARM_UP_PATIENCE (1200 * MILLISECOND)
#define WARM_UP_STEP (10 * MILLISECOND)
#define MOST_WARM_UP_RATE 50000

/* Probing waits meanwhile. */
#define RECHECK_PATIENCE (20 * MILLISECOND)

struct exit {
    struct port *port; /* NULL for an uplink that no path uses */
    struct gateway gateway;
    struct frame_ends ends;
};

struct path_state {
    bool has_answered;
    bool is_tight;
};

struct engine {
    const struct assignment *assignment;
    struct engine_settings settings;
    struct exit *exits; /* one an uplink */
    struct stamp_session session;
    struct frame_set frames;
    struct ledger ledger;
    struct pacer pacer;
    bool is_paused; /* so there is no lost time to make up for */

    struct path_state *states;
    uint32_t answered_paths;
    bool has_sent;
    uint32_t *order; /* shuffled each sweep, so that no periodic loss keeps hitting one path */
    uint32_t position;
    uint64_t sweeps;
    struct rng rng;

    int64_t expected_ns; /* when the clock should next be read, at the latest */
    int64_t wall_offset_ns;
    int64_t drained_ns;
    uint32_t sent_since_drain;
    struct log_limit send_failure_log;

    struct mmsghdr messages[BATCH];
    struct iovec vectors[BATCH];
    uint8_t batch[BATCH][MAX_FRAME];
};

static int choose_family(const struct engine *engine, const struct assigned_uplink *uplink)
{
    if (engine->assignment->plane == PLANE_SRV6)
        return AF_INET6;
    if (engine->settings.family != AF_UNSPEC)
        return engine->settings.family;
    if (engine->settings.source.family != AF_UNSPEC)
        return engine->settings.source.family;
    return uplink->address.family || !uplink->address6.family ? AF_INET : AF_INET6;
}

static uint64_t most_in_flight(const struct engine_settings *settings)
{
    uint64_t paced = (uint64_t)(settings->rate * settings->timeout_ns / SECOND) * 2 + 1024;
    return settings->rate == RATE_UNLIMITED || paced > MOST_IN_FLIGHT ? MOST_IN_FLIGHT : paced;
}

static bool open_exit(struct engine *engine, uint32_t index, struct error *error)
{
    const struct engine_settings *settings = &engine->settings;
    const struct assigned_uplink *uplink = &engine->assignment->uplinks[index];
    struct exit *exit = &engine->exits[index];
    int family = choose_family(engine, uplink);
    exit->ends.destination = family == AF_INET ? uplink->address : uplink->address6;
    exit->ends.source = settings->source.family ? settings->source : exit->ends.destination;
    exit->ends.udp_port = settings->udp_port;
    if (!exit->ends.destination.family)
        return FAIL(error, "the topology gives this host no \"%s\" towards %s",
                    family == AF_INET ? "address" : "address6", uplink->node);
    if (exit->ends.source.family != family)
        return FAIL(error, "--source must be an %s address here",
                    family == AF_INET ? "IPv4" : "IPv6");
    if (!gateway_find(uplink, family, &settings->gateway, &exit->gateway, error))
        return false;
    for (uint32_t u = 0; u < engine->assignment->uplink_count; u++)
        if (engine->exits[u].port &&
            engine->exits[u].gateway.interface_index == exit->gateway.interface_index)
            return FAIL(error, "the uplinks to %s and %s both lead out of %s; each needs its own",
                        engine->assignment->uplinks[u].node, uplink->node, exit->gateway.interface);
    memcpy(exit->ends.own_mac, exit->gateway.own_mac, MAC_LENGTH);
    memcpy(exit->ends.gateway_mac, exit->gateway.mac, MAC_LENGTH);
    exit->port =
        port_open(exit->gateway.interface, stamp_filter(&engine->session).text, MAX_FRAME, error);
    return exit->port != NULL;
}

static bool prepare_paths(struct engine *engine, struct error *error)
{
    const struct assignment *assignment = engine->assignment;
    for (uint32_t p = 0; p < assignment->path_count; p++) {
        const struct assigned_path *path = &assignment->paths[p];
        engine->order[p] = p;
        if ((!engine->exits[path->uplink].port && !open_exit(engine, path->uplink, error)) ||
            !frame_set_add(&engine->frames, &engine->exits[path->uplink].ends, assignment->plane,
                           assignment->segments + path->first_segment, path->segment_count, error))
            return false;
    }
    return true;
}

struct engine *engine_open(const struct assignment *assignment,
                           const struct engine_settings *settings, struct error *error)
{
    struct engine *engine = xcalloc(1, sizeof *engine);
    engine->assignment = assignment;
    engine->settings = *settings;
    engine->exits = xcalloc(assignment->uplink_count, sizeof *engine->exits);
    engine->states = xcalloc(assignment->path_count, sizeof *engine->states);
    engine->order = xcalloc(assignment->path_count, sizeof *engine->order);
    ledger_init(&engine->ledger, assignment->path_count, most_in_flight(settings),
                settings->timeout_ns);
    for (size_t i = 0; i < BATCH; i++) {
        engine->vectors[i].iov_base = engine->batch[i];
        engine->messages[i].msg_hdr =
            (struct msghdr){.msg_iov = &engine->vectors[i], .msg_iovlen = 1};
    }
    if (!port_check_privilege(error) || !stamp_session_start(&engine->session, error) ||
        !prepare_paths(engine, error)) {
        engine_close(engine);
        return NULL;
    }
    engine->rng.state = engine->session.tag;
    engine->is_paused = true;
    return engine;
}

void engine_close(struct engine *engine)
{
    if (!engine)
        return;
    for (uint32_t u = 0; u < engine->assignment->uplink_count; u++)
        port_close(engine->exits[u].port);
    stamp_session_end(&engine->session);
    frame_set_free(&engine->frames);
    ledger_free(&engine->ledger);
    free(engine->exits);
    free(engine->states);
    free(engine->order);
    free(engine);
}

static bool took_detour(struct engine *engine, uint32_t id, uint8_t ttl)
{
    const struct assigned_path *path = &engine->assignment->paths[id];
    if (engine->settings.skips_hop_check || engine->states[id].is_tight)
        return false;
    bool labelled = engine->assignment->plane == PLANE_MPLS && path->segment_count;
    enum hop_finding finding = judge_hops(labelled, path->switches, ttl);
    if (finding == HOPS_COUNTED_BY_LABEL) {
        frame_tighten(&engine->frames, id, engine->assignment->segments + path->first_segment,
                      path->segment_count);
        engine->states[id].is_tight = true;
    }
    return finding == HOPS_DETOURED;
}

static bool is_own_probe(const struct engine *engine, const struct arrival *reply,
                         struct stamp *stamp)
{
    if (!stamp_read(&engine->session, reply->payload, reply->payload_length, stamp) ||
        stamp->path >= engine->assignment->path_count)
        return false;
    const struct frame_ends *ends =
        &engine->exits[engine->assignment->paths[stamp->path].uplink].ends;
    return reply->udp_port == ends->udp_port &&
           address_equal(&reply->destination, &ends->destination);
}

static void take_frame(void *context, const uint8_t *frame, size_t length, int64_t arrival_wall_ns)
{
    struct engine *engine = context;
    struct arrival reply;
    struct stamp stamp;
    if (!arrival_parse(frame, length, &reply) || !is_own_probe(engine, &reply, &stamp)) {
        engine->ledger.prober.of[PROBER_STRAYS]++;
        return;
    }
    engine->answered_paths += !engine->states[stamp.path].has_answered;
    engine->states[stamp.path].has_answered = true;
    ledger_reply(&engine->ledger, &stamp, arrival_wall_ns,
                 took_detour(engine, stamp.path, reply.ttl));
}

/*
 * Reads the clock. If the process or its machine stood still, or the wall clock was stepped,
 * replies may look late through no fault of the fabric, so the probes in flight are struck out.
 */
static int64_t observe_time(struct engine *engine)
{
    int64_t now = monotonic_ns(), offset = wall_ns() - now;
    int64_t tolerance = engine->settings.timeout_ns / 2;
    if (now - engine->expected_ns > tolerance || llabs(offset - engine->wall_offset_ns) > tolerance)
        ledger_discard(&engine->ledger);
    engine->expected_ns = now;
    engine->wall_offset_ns = offset;
    return now;
}

/* Takes in the replies, then counts the probes whose timeout had passed by `settle_ns`. */
static bool collect(struct engine *engine, int64_t settle_ns, struct error *error)
{
    uint64_t drops = 0;
    for (uint32_t u = 0; u < engine->assignment->uplink_count; u++)
        if (engine->exits[u].port &&
            !port_drain(engine->exits[u].port, take_frame, engine, &drops, error))
            return false;
    engine->ledger.prober.of[PROBER_CAPTURE_DROPS] += drops;
    if (drops)
        ledger_discard(&engine->ledger);
    ledger_settle(&engine->ledger, settle_ns);
    engine->drained_ns = settle_ns;
    engine->sent_since_drain = 0;
    return true;
}

static uint32_t next_path(struct engine *engine)
{
    uint32_t count = engine->assignment->path_count;
    uint32_t path = rng_draw(&engine->rng, engine->order, count, engine->position);
    if (++engine->position == count) {
        engine->position = 0;
        engine->sweeps++;
    }
    return path;
}

static void send_batch(struct engine *engine, uint32_t count, int64_t now)
{
    uint32_t uplinks[BATCH], first_sequence = (uint32_t)engine->ledger.next;
    struct stamp stamp = {.wall_ns = now + engine->wall_offset_ns};
    for (uint32_t i = 0; i < count; i++) {
        uint32_t flow = (uint32_t)engine->sweeps;
        stamp.path = next_path(engine);
        stamp.sequence = ledger_enter(&engine->ledger, stamp.path, now);
        uplinks[i] = engine->assignment->paths[stamp.path].uplink;
        engine->vectors[i].iov_len =
            frame_write(&engine->frames, &engine->session, &stamp, flow, engine->batch[i]);
    }
    for (uint32_t start = 0, end = 0; start < count;) {
        const struct exit *exit = &engine->exits[uplinks[start]];
        while (end < count && uplinks[end] == uplinks[start])
            end++;
        uint32_t sent = port_send(exit->port, engine->messages + start, end - start);
        start += sent;
        engine->has_sent |= sent > 0;
        if (sent)
            continue;
        if (log_limit_allows(&engine->send_failure_log))
            log_warning("cannot send on %s: %s", exit->gateway.interface, strerror(errno));
        ledger_send_failed(&engine->ledger, first_sequence + start++);
    }
    engine->sent_since_drain += count;
}

static void rest_until(struct engine *engine, int64_t wake_ns)
{
    if (wake_ns > engine->expected_ns) {
        engine->expected_ns = wake_ns;
        sleep_until(wake_ns);
    }
}

static int64_t earlier(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

bool engine_run(struct engine *engine, int64_t until_ns, struct error *error)
{
    if (engine->is_paused)
        pacer_start(&engine->pacer, engine->settings.rate, monotonic_ns());
    engine->is_paused = false;
    for (;;) {
        int64_t now = observe_time(engine);
        if (now >= until_ns || stop_requested())
            return collect(engine, earlier(now, until_ns), error);

        uint64_t room = ledger_room(&engine->ledger);
        uint32_t count = pacer_take(&engine->pacer, now, room < BATCH ? (uint32_t)room : BATCH);
        if (count)
            send_batch(engine, count, now);
        if ((!room || engine->sent_since_drain >= DRAIN_PROBES ||
             now - engine->drained_ns >= DRAIN_PERIOD) &&
            !collect(engine, now, error))
            return false;
        int64_t wake = room ? pacer_next(&engine->pacer) : now + MILLISECOND;
        rest_until(engine, earlier(earlier(wake, until_ns), now + DRAIN_PERIOD));
    }
}

bool engine_finish(struct engine *engine, struct error *error)
{
    for (;;) {
        int64_t now = observe_time(engine);
        if (!collect(engine, now, error))
            return false;
        if (!engine->ledger.unanswered)
            break;
        rest_until(engine, now + 5 * MILLISECOND);
    }
    ledger_settle(&engine->ledger, INT64_MAX);
    engine->is_paused = true;
    return true;
}

bool engine_warm_up(struct engine *engine, struct error *error)
{
    uint32_t rate = engine->settings.rate, path_count = engine->assignment->path_count;
    pacer_start(&engine->pacer,
                rate == RATE_UNLIMITED || rate > MOST_WARM_UP_RATE ? MOST_WARM_UP_RATE : rate,
                monotonic_ns());
    engine->is_paused = false;
    int64_t deadline = INT64_MAX;
    while (engine->answered_paths < path_count && monotonic_ns() < deadline && !stop_requested()) {
        if (!engine_run(engine, monotonic_ns() + WARM_UP_STEP, error))
            return false;
        if (engine->sweeps)
            deadline = earlier(deadline, monotonic_ns() + WARM_UP_PATIENCE);
    }

    struct path_counts *unused = xcalloc(path_count, sizeof *unused);
    struct prober_counts unused_prober;
    ledger_discard(&engine->ledger);
    ledger_harvest(&engine->ledger, unused, &unused_prober);
    free(unused);
    engine->position = 0;
    engine->is_paused = true;
    return true;
}

struct path_counts engine_totals(const struct engine *engine)
{
    struct path_counts totals = {0};
    for (uint32_t p = 0; p < engine->assignment->path_count; p++) {
        totals.sent += engine->ledger.counts[p].sent;
        totals.received += engine->ledger.counts[p].received;
    }
    return totals;
}

void engine_harvest(struct engine *engine, struct path_counts *counts, struct prober_counts *prober)
{
    ledger_harvest(&engine->ledger, counts, prober);
}

bool engine_has_replies(const struct engine *engine)
{
    return engine->answered_paths > 0;
}

bool engine_is_unanswered(const struct engine *engine)
{
    return engine->has_sent && !engine->answered_paths;
}

bool engine_check_gateways(const struct engine *engine, struct error *error)
{
    struct path_counts totals = engine_totals(engine);
    if (totals.received == totals.sent)
        return true;
    struct gateway_choice choice = engine->settings.gateway;
    choice.patience_ns = RECHECK_PATIENCE;
    for (uint32_t u = 0; u < engine->assignment->uplink_count; u++) {
        const struct exit *exit = &engine->exits[u];
        struct gateway now;
        struct error unused;
        /* A gateway that has gone silent is the access link's fault, which the probes show. */
        if (exit->port &&
            gateway_find(&engine->assignment->uplinks[u], exit->ends.destination.family, &choice,
                         &now, &unused) &&
            memcmp(&now, &exit->gateway, sizeof now) != 0)
            return FAIL(error, "%s or its gateway has changed, so lost probes are no evidence",
                        exit->gateway.interface);
    }
    return true;
}
