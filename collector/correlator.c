#include "collector/correlator.h"

#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "collector/orders.h"
#include "collector/silence.h"

/* Passes take at most a third of the time. */
#define PAUSE_OVER_WORK 2
#define STALL (2 * SECOND)
#define IDLE_PERIOD_MS 250
#define LONGEST_PERIOD_MS 750

#define MOST_EVENTS "100000"
#define MOST_EPISODES 50000

void correlator_free(struct correlator *correlator)
{
    for (size_t j = 0; correlator->duties && j < correlator->patrols->count; j++)
        json_decref(correlator->duties[j].outcome);
    free(correlator->duties);
    json_decref(correlator->orders);
    book_close(&correlator->book);
    correlator->duties = NULL;
    correlator->orders = NULL;
}

static void load_duties(struct correlator *correlator, const json_t *runs, const json_t *status)
{
    const struct patrols *patrols = correlator->patrols;
    const json_t *jobs = json_object_get(status, "jobs");
    correlator->duties = xcalloc(patrols->count, sizeof *correlator->duties);
    for (size_t j = 0; j < patrols->count; j++) {
        const char *name = patrols->items[j].fleet.job->name;
        const json_t *saved =
            is_continuous(&patrols->items[j]) ? NULL : json_object_get(runs, name);
        struct duty *duty = &correlator->duties[j];
        *duty = (struct duty){run_from_json(saved), json_incref(json_object_get(saved, "outcome"))};
        for (size_t i = 0; i < json_array_size(jobs); i++)
            if (text_is(json_array_get(jobs, i), "name", name))
                duty->judged_until_ms = get_time(json_array_get(jobs, i), "evidence_ms");
    }
}

static bool load(struct correlator *correlator, int64_t now_ms, struct error *error)
{
    struct store *store = correlator->patrols->store;
    json_t *alerts = NULL, *runs = NULL, *status = NULL;
    correlator_free(correlator);
    bool ok = (alerts = state_get_all(store, ALERTS_KEY, error)) &&
              (runs = state_get_all(store, RUNS_KEY, error)) &&
              (correlator->orders = state_get_all(store, ORDERS_KEY, error)) &&
              state_get(store, STATUS_KEY, NULL, &status, error);
    if (ok) {
        book_open(&correlator->book, correlator->rules, json_incref(alerts));
        load_duties(correlator, runs, status);
        correlator->deaf_from_ms = status ? get_time(status, "at_ms") : now_ms;
        correlator->deaf_until_ms = now_ms;
        correlator->loaded_ms = correlator->passed_ms = now_ms;
        correlator->links_ms = correlator->plans_ms = correlator->mustered_since_ms = 0;

        correlator->lease->is_stale = false;
    }
    json_decref(alerts);
    json_decref(runs);
    json_decref(status);
    return ok;
}

bool correlator_is_due(struct correlator *correlator, int64_t now_ms)
{
    if (monotonic_ns() < correlator->next_pass_ns)
        return false;
    if (!correlator->duties || correlator->lease->is_stale)
        return true;
    int64_t period_ms = IDLE_PERIOD_MS;
    for (size_t j = 0; j < correlator->patrols->count; j++) {
        const struct fleet *fleet = &correlator->patrols->items[j].fleet;
        const struct duty *duty = &correlator->duties[j];
        struct error unused;
        uint32_t reports;
        if (!duty->reporters)
            continue;
        period_ms = LONGEST_PERIOD_MS;
        if (now_ms >= duty->judged_until_ms + fleet->interval_ms &&
            store_count_reports(correlator->patrols->store, fleet->job->name,
                                (struct windows){duty->judged_until_ms, 0, 1}, &reports, &unused) &&
            reports >= duty->reporters && now_ms - correlator->passed_ms >= fleet->interval_ms / 2)
            return true;
    }
    return now_ms - correlator->passed_ms >= period_ms;
}

/* Agents cannot be heard while no collector listens, or this one is held up. That time does not
 * count until they have had their chance. */
static struct muster take_muster(const struct pass *pass)
{
    struct correlator *correlator = pass->correlator;
    const struct topology *topology = pass->patrols->known;
    int64_t patience_ms = PATIENCE_MS + 3 * pass->patrols->items->fleet.interval_ms;
    bool is_waiting = pass->now_ms - correlator->deaf_until_ms < patience_ms;
    if (correlator->is_overloaded || correlator->cost_ns > STALL) {
        correlator->deaf_from_ms = is_waiting ? correlator->deaf_from_ms : correlator->passed_ms;
        correlator->deaf_until_ms = pass->now_ms;
        is_waiting = true;
    }
    int64_t since_ms = pass->now_ms - patience_ms -
                       (is_waiting ? correlator->deaf_until_ms - correlator->deaf_from_ms : 0);
    /* A later hold-up must not bring back an agent that was found dead. */
    since_ms = since_ms > correlator->mustered_since_ms ? since_ms : correlator->mustered_since_ms;
    correlator->mustered_since_ms = since_ms;
    bool *is_present = xcalloc(topology->vertex_count, sizeof *is_present);
    for (uint32_t host = topology->node_count; host < topology->vertex_count; host++)
        is_present[host] = get_time(pass->heard, vertex_name(topology, host)) >= since_ms;
    return (struct muster){is_present, since_ms, pass->now_ms};
}

static void log_event(const json_t *event)
{
    const json_t *alert = json_object_get(event, "alert");
    bool is_firing = text_is(event, "status", "firing");
    log_info("alert %s is %s: %s%s%s", get_text(alert, "id"), get_text(event, "status"),
             get_text(alert, "summary"), is_firing ? "" : "; ", get_text(alert, "resolution"));
}

static void save_alerts(struct pass *pass)
{
    struct alert_book *book = &pass->correlator->book;
    struct batch *batch = &pass->batch;
    for (struct member id = first_member(book->changed); id.key; id = next_member(id))
        batch_put(batch, ALERTS_KEY, id.key, json_object_get(book->alerts, id.key));
    for (size_t i = 0; i < json_array_size(book->events); i++) {
        char *text = json_line(json_array_get(book->events, i));
        batch_add(batch, KEYS("XADD", EVENTS_KEY, "MAXLEN", "~", MOST_EVENTS, "*", "event", text));
        free(text);
    }
    for (size_t i = 0; i < json_array_size(book->episodes); i++) {
        const json_t *episode = json_array_get(book->episodes, i);
        char *text = json_line(episode);
        batch_add(batch, KEYS("ZADD", EPISODES_KEY,
                              batch_number(get_time(episode, "until_ms")).text, text));
        free(text);
    }
    if (json_array_size(book->episodes)) {
        batch_add(batch, KEYS("ZREMRANGEBYSCORE", EPISODES_KEY, "0",
                              batch_number(pass->now_ms - pass->correlator->keep_history_ms).text));
        batch_add(batch, KEYS("ZREMRANGEBYRANK", EPISODES_KEY, "0",
                              batch_number(-MOST_EPISODES - 1).text));
    }
}

static void note_saved(struct correlator *correlator)
{
    struct alert_book *book = &correlator->book;
    for (size_t i = 0; i < json_array_size(book->events); i++)
        log_event(json_array_get(book->events, i));
    correlator->events += json_array_size(book->events);
    json_object_clear(book->changed);
    json_array_clear(book->events);
    json_array_clear(book->episodes);
}

static bool publish_orders(struct pass *pass, struct error *error)
{
    struct correlator *correlator = pass->correlator;
    /* Agents go on with what they have, until this collector has learned the topology. */
    if (!pass->patrols->items->fleet.topology)
        return true;
    bool renews = pass->now_ms - correlator->plans_ms > pass->patrols->store->retention_ms / 3;
    if (renews) {
        orders_forget_plans(pass->patrols);
        correlator->plans_ms = pass->now_ms;
    }
    return orders_publish(correlator->orders, pass->patrols, &pass->batch, renews, pass->now_ms,
                          error);
}

static bool drop_run_out(struct pass *pass, const char *key, json_t *marks)
{
    size_t count = json_object_size(marks);
    for (struct member mark = first_member(marks); mark.key; mark = next_member(mark)) {
        if (has_run_out(mark.value, pass->now_ms)) {
            batch_put(&pass->batch, key, mark.key, NULL);
            json_object_del(marks, mark.key);
        }
    }
    return json_object_size(marks) < count;
}

static bool run_pass(struct pass *pass, struct error *error)
{
    struct correlator *correlator = pass->correlator;
    for (size_t j = 0; j < pass->patrols->count; j++)
        if (!pass_over_job(pass, j, error))
            return false;
    pass_over_fleet(pass);
    drop_run_out(pass, SILENCES_KEY, pass->silences);
    drop_run_out(pass, OBSERVATIONS_KEY, pass->patrols->observations);
    if (drop_run_out(pass, DRAINS_KEY, pass->drains))
        correlator->paths_hash++;
    pass_over_paths(pass);
    book_settle(&correlator->book, pass->silences, pass->now_ms);
    save_alerts(pass);
    if (!publish_orders(pass, error) ||
        !lease_commit(correlator->lease, pass->patrols->store, &pass->batch, error))
        return false;
    bool has_episodes = json_array_size(correlator->book.episodes);
    note_saved(correlator);
    return !has_episodes || patrols_read_episodes(correlator->patrols, pass->now_ms, error);
}

bool correlator_pass(struct correlator *correlator, int64_t now_ms, struct error *error)
{
    int64_t start = monotonic_ns();
    struct store *store = correlator->patrols->store;
    struct pass pass = {correlator, correlator->patrols, now_ms,
                        .reviews = xcalloc(correlator->patrols->count, sizeof *pass.reviews)};
    bool ok =
        ((correlator->duties && !correlator->lease->is_stale) || load(correlator, now_ms, error)) &&
        (pass.silences = state_get_all(store, SILENCES_KEY, error)) &&
        (pass.drains = state_get_all(store, DRAINS_KEY, error)) &&
        (pass.requests = state_get_all(store, REQUESTS_KEY, error)) &&
        (pass.heard = state_get_all(store, HEARD_KEY, error));
    if (ok) {
        pass.elapsed_ms = now_ms - correlator->passed_ms;
        pass.muster = take_muster(&pass);
        ok = run_pass(&pass, error);
    }
    correlator->lease->is_stale |= !ok;
    correlator->passed_ms = now_ms;
    for (size_t j = 0; j < pass.patrols->count; j++)
        review_free(&pass.reviews[j]);
    free(pass.reviews);
    free(pass.muster.is_present);
    json_decref(pass.silences);
    json_decref(pass.drains);
    json_decref(pass.requests);
    json_decref(pass.heard);
    batch_free(&pass.batch);

    /* One slow pass, as for a new plan, must not hold up the next for long. */
    int64_t end = monotonic_ns(), cost = end - start;
    correlator->next_pass_ns =
        end + (ok ? PAUSE_OVER_WORK * (cost < correlator->cost_ns ? cost : correlator->cost_ns)
                  : IDLE_PERIOD_MS * MILLISECOND);
    correlator->cost_ns = cost;
    return ok;
}
