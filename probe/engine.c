#include "base/stop.h"
#include "probe/engine_state.h"

/* Replies carry the kernel's timestamps, so they can wait in the ring for this long or so many. */
#define DRAIN_PERIOD (50 * MILLISECOND)
#define DRAIN_PROBES 256

#define MOST_IN_FLIGHT (1 << 20)
#define TOP_RATE 2000000 /* more than one core can send and capture */

#define WARM_UP_STEP (10 * MILLISECOND)
#define MOST_WARM_UP_RATE 50000

static uint64_t most_in_flight(const struct engine_settings *settings)
{
    uint64_t rate = settings->rate == RATE_UNLIMITED ? TOP_RATE : 2 * (uint64_t)settings->rate;
    uint64_t probes = rate * (uint64_t)settings->timeout_ns / SECOND + 1024;
    return probes > MOST_IN_FLIGHT ? MOST_IN_FLIGHT : probes;
}

static bool prepare_path(struct engine *engine, const struct assigned_path *path,
                         struct error *error)
{
    const struct assignment *assignment = engine->assignment;
    const struct exit *exit = &engine->exits[path->uplink];
    if (!exit->port && !exit_open(engine->exits, path->uplink, assignment, &engine->settings,
                                  stamp_filter(&engine->session).text, error))
        return false;
    struct frame_ends ends = exit->ends;
    return (!path->back.switches ||
            exit_ends_to(exit, &assignment->reflectors[path->reflector], &ends, error)) &&
           frame_set_add(&engine->frames, &ends, error);
}

struct engine *engine_open(const struct assignment *assignment,
                           const struct engine_settings *settings, struct error *error)
{
    struct engine *engine = xcalloc(1, sizeof *engine);
    engine->assignment = engine->frames.assignment = assignment;
    engine->settings = *settings;
    engine->frames.encapsulates = settings->encapsulates;
    engine->exits = xcalloc(assignment->uplink_count, sizeof *engine->exits);
    engine->states = xcalloc(assignment->path_count, sizeof *engine->states);
    engine->top_rate = settings->rate;
    engine->is_paused = true;
    for (size_t i = 0; i < BATCH; i++)
        engine->messages[i].msg_hdr =
            (struct msghdr){.msg_iov = &engine->vectors[i], .msg_iovlen = 1};

    bool ok = port_check_privilege(error) && stamp_session_start(&engine->session, error);
    variety_init(&engine->variety, &settings->classes, settings->large_size > 0,
                 scramble(engine->session.tag));
    rota_init(&engine->rota, assignment->path_count, engine->session.tag);
    tallies_init(&engine->tallies, assignment->path_count, &engine->variety);
    echoes_init(&engine->echoes, assignment, &engine->tallies);
    ledger_init(&engine->ledger, most_in_flight(settings), settings->timeout_ns, &engine->echoes);
    for (uint32_t p = 0; ok && p < assignment->path_count; p++)
        ok = prepare_path(engine, &assignment->paths[p], error);
    if (ok)
        return engine;
    engine_close(engine);
    return NULL;
}

void engine_close(struct engine *engine)
{
    if (!engine)
        return;
    for (uint32_t u = 0; u < engine->assignment->uplink_count; u++)
        port_close(engine->exits[u].port);
    stamp_session_end(&engine->session);
    frame_set_free(&engine->frames);
    rota_free(&engine->rota);
    ledger_free(&engine->ledger);
    echoes_free(&engine->echoes);
    tallies_free(&engine->tallies);
    free(engine->exits);
    free(engine->states);
    free(engine);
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
            !port_drain(engine->exits[u].port, engine_take_frame, engine, &drops, error))
            return false;
    engine->ledger.prober.of[PROBER_CAPTURE_DROPS] += drops;
    if (drops)
        ledger_discard(&engine->ledger);
    ledger_settle(&engine->ledger, settle_ns);
    engine->drained_ns = settle_ns;
    engine->sent_since_drain = 0;
    return true;
}

static void rest_until(struct engine *engine, int64_t wake_ns)
{
    if (wake_ns > engine->expected_ns) {
        engine->expected_ns = wake_ns;
        sleep_until(wake_ns);
    }
}

static bool is_cut_off(const struct engine *engine, int64_t now_ns)
{
    return engine->settings.leash && now_ns >= engine->settings.leash->until_ns;
}

/* Those that the leash holds back are skipped. */
static uint32_t take_due_probes(struct engine *engine, int64_t now_ns, uint32_t most)
{
    const struct leash *leash = engine->settings.leash;
    uint32_t rate = leash ? leash->rate : RATE_UNLIMITED;
    if (rate == RATE_UNLIMITED || (engine->top_rate != RATE_UNLIMITED && rate > engine->top_rate))
        rate = engine->top_rate;
    if (engine->is_paused || rate != engine->pacer.rate)
        pacer_start(&engine->pacer, rate, now_ns);
    engine->is_paused = false;
    uint32_t count = pacer_take(&engine->pacer, now_ns, most);
    return leash && count ? throttle_take(leash->throttle, now_ns, count) : count;
}

bool engine_run(struct engine *engine, int64_t until_ns, struct error *error)
{
    for (;;) {
        int64_t now = observe_time(engine);
        if (now >= until_ns || stop_requested())
            return collect(engine, earlier(now, until_ns), error);

        uint64_t room = ledger_room(&engine->ledger);
        bool sends = !is_cut_off(engine, now);
        uint32_t count =
            sends ? take_due_probes(engine, now, room < BATCH ? (uint32_t)room : BATCH) : 0;
        if (count)
            engine_send(engine, count, now);
        if ((!room || engine->sent_since_drain >= DRAIN_PROBES ||
             now - engine->drained_ns >= DRAIN_PERIOD) &&
            !collect(engine, now, error))
            return false;
        int64_t wake = !sends ? until_ns : room ? pacer_next(&engine->pacer) : now + MILLISECOND;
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

static bool warm_up(struct engine *engine, int64_t deadline, int64_t patience_ns,
                    struct error *error)
{
    uint32_t rate = engine->settings.rate, path_count = engine->assignment->path_count;
    engine->top_rate =
        rate == RATE_UNLIMITED || rate > MOST_WARM_UP_RATE ? MOST_WARM_UP_RATE : rate;
    while (engine->answered_paths < path_count && monotonic_ns() < deadline &&
           !is_cut_off(engine, monotonic_ns()) && !stop_requested()) {
        if (!engine_run(engine, monotonic_ns() + WARM_UP_STEP, error))
            return false;
        if (engine->rota.sweeps)
            deadline = earlier(deadline, monotonic_ns() + patience_ns);
    }

    ledger_discard(&engine->ledger);
    engine_restart(engine);
    tallies_forget(&engine->tallies);
    engine->rota.all.position = 0;
    engine->top_rate = rate;
    engine->is_paused = true;
    return true;
}

bool engine_warm_up(struct engine *engine, int64_t patience_ns, struct error *error)
{
    return warm_up(engine, INT64_MAX, patience_ns, error);
}

bool engine_warm_up_for(struct engine *engine, int64_t most_ns, struct error *error)
{
    return warm_up(engine, monotonic_ns() + most_ns, most_ns, error);
}

void engine_excuse_pause(struct engine *engine)
{
    engine->expected_ns = monotonic_ns();
}

void engine_aim(struct engine *engine, const struct id_list *paths, double share)
{
    rota_aim(&engine->rota, paths, share);
}

void engine_restart(struct engine *engine)
{
    tallies_restart(&engine->tallies);
    engine->ledger.prober = (struct prober_counts){0};
}

void engine_read(const struct engine *engine, int64_t clock_offset_ns, struct path_counts *counts,
                 struct prober_counts *prober)
{
    tallies_read(&engine->tallies, clock_offset_ns, counts);
    *prober = engine->ledger.prober;
    for (uint32_t p = 0; p < engine->assignment->path_count; p++) {
        /* Replies from before a reflector fell silent must not vouch for its link. */
        if (!lost_of(&counts[p]) && echoes_have_ceased(&engine->echoes, p))
            counts[p] = (struct path_counts){0};
        /* IPv4 has no flow label. */
        bool is_ipv4 =
            engine->exits[engine->assignment->paths[p].uplink].ends.source.family == AF_INET;
        for (uint32_t f = 0; is_ipv4 && counts[p].losses && f < counts[p].losses->flow_count; f++)
            counts[p].losses->flows[f].label = 0;
    }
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
    bool has_loss = false;
    for (uint32_t p = 0; p < engine->assignment->path_count; p++)
        has_loss |= lost_of(&engine->tallies.counts[p]) > 0;
    for (uint32_t u = 0; has_loss && u < engine->assignment->uplink_count; u++)
        if (engine->exits[u].port && !exit_check(&engine->exits[u], &engine->assignment->uplinks[u],
                                                 &engine->settings, error))
            return false;
    return true;
}
