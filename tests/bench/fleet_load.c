/*
 * Agents that send no probes, but speak to a collector on loopback as real ones do: each has two
 * connections, follows its orders and aim, and reports 1,000 probes a second.
 *
 * usage: fleet-load PORT TOPOLOGY AGENTS LINK_LOSS
 * It takes lines on standard input, answers each with its counts, and ends with that input:
 *   count | break FROM TO | heal | flood (old windows too, as fast as they are taken)
 */
#include <event2/buffer.h>
#include <event2/event.h>
#include <event2/http.h>
#include <inttypes.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/log.h"
#include "base/rng.h"
#include "correlate/place.h"
#include "fabric/path_json.h"
#include "fabric/report.h"
#include "fabric/topology_file.h"

#define INTERVAL_MS 500
#define TIMEOUT_MS 250 /* a window with loss is reported so much later */
#define SPREAD_MS 40
#define MOST_FLOODING 256
#define FLOOD_AGE_MS 30000

struct agent {
    const char *name;
    struct evhttp_connection *reports, *orders;
    struct event *timer;
    char revision[32];
    uint64_t plan_id;
    struct intern paths;
    struct id_list aimed;
    int64_t window_ms, old_window_ms;
    uint32_t turn;
};

static struct topology *topology;
static struct event_base *loop;
static struct rng rng;
static double link_loss;
static uint32_t broken = NONE, agent_count;
static int64_t broken_ms;
static struct agent *agents;
static uint64_t taken, refused, missed, path_results, latest_ms;

static int64_t now_ms(void)
{
    return wall_ns() / MILLISECOND;
}

static json_t *body_of(struct evhttp_request *answer)
{
    if (!answer || evhttp_request_get_response_code(answer) != HTTP_OK)
        return NULL;
    struct evbuffer *body = evhttp_request_get_input_buffer(answer);
    return json_loadb((char *)evbuffer_pullup(body, -1), evbuffer_get_length(body), 0, NULL);
}

static void ask(struct evhttp_connection *connection, const char *uri, const struct buffer *body,
                void (*then)(struct evhttp_request *, void *), struct agent *agent)
{
    struct evhttp_request *request = evhttp_request_new(then, agent);
    evhttp_add_header(evhttp_request_get_output_headers(request), "Host", "collector");
    if (body)
        evbuffer_add(evhttp_request_get_output_buffer(request), body->bytes, body->length);
    evhttp_make_request(connection, request, body ? EVHTTP_REQ_POST : EVHTTP_REQ_GET, uri);
}

static void on_orders(struct evhttp_request *answer, void *context);

static void poll_orders(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    struct agent *agent = context;
    char *uri = xasprintf("/v1/orders?agent=%s&wait=5s&known=%s", agent->name, agent->revision);
    ask(agent->orders, uri, NULL, on_orders, agent);
    free(uri);
}

static void poll_again(struct agent *agent, bool is_well)
{
    if (!is_well)
        *agent->revision = '\0';
    event_base_once(loop, -1, EV_TIMEOUT, poll_orders, agent, &(struct timeval){!is_well});
}

static void on_plan(struct evhttp_request *answer, void *context)
{
    struct agent *agent = context;
    json_t *body = body_of(answer),
           *lines = json_object_get(json_object_get(body, "plan"), "paths");
    if (lines) {
        intern_free(&agent->paths);
        agent->aimed.count = 0;
        agent->plan_id = strtoull(get_text(body, "plan_id"), NULL, 16);
    }
    for (uint32_t i = 0, id; i < json_array_size(lines); i++) {
        struct walk walk;
        struct error error;
        if (!walk_from_json(topology, json_object_get(json_array_get(lines, i), "hops"), &walk,
                            &error))
            log_fatal("%s", error.message);
        walk.pinning.ends = i; /* so that paths with the same hops stay apart */
        path_set_add(&agent->paths, walk_path(&walk), &id);
    }
    poll_again(agent, lines);
    json_decref(body);
}

static void on_orders(struct evhttp_request *answer, void *context)
{
    struct agent *agent = context;
    json_t *body = body_of(answer), *job = json_array_get(json_object_get(body, "jobs"), 0);
    snprintf(agent->revision, sizeof agent->revision, "%s", get_text(body, "revision"));
    if (job && strtoull(get_text(job, "plan_id"), NULL, 16) != agent->plan_id) {
        char *uri = xasprintf("/v1/plan?agent=%s", agent->name);
        ask(agent->orders, uri, NULL, on_plan, agent);
        free(uri);
    } else {
        poll_again(agent, body);
    }
    json_decref(body);
}

static double draw_share(void)
{
    return (double)(rng_next(&rng) >> 11) * 0x1p-53;
}

static void lose(struct path_counts *counts, uint64_t lost, int64_t at_ms)
{
    counts->received = counts->sent - lost;
    counts->losses = xcalloc(1, sizeof *counts->losses);
    counts->losses->of[LOSS_RUNS] = 1;
    counts->losses->lacks_moments = lost > 1;
    loss_detail_add_shape(counts->losses, (struct shape_tally){{0}, counts->sent, lost});
    if (lost == 1)
        loss_detail_add_moment(counts->losses, at_ms);
}

/* Says whether any probe was lost. */
static bool measure(struct agent *agent, int64_t window_ms, struct buffer *packed)
{
    uint32_t count = agent->paths.count, swept = agent->aimed.count ? INTERVAL_MS / 2 : INTERVAL_MS;
    struct report report = {.plan_id = agent->plan_id,
                            window_ms,
                            .path_count = count,
                            xcalloc(count, sizeof *report.counts)};
    snprintf(report.agent, sizeof report.agent, "%s", agent->name);
    for (uint32_t i = swept; i < INTERVAL_MS; i++)
        report.counts[agent->aimed.ids[i % agent->aimed.count] % count].sent++;
    double dead = broken == NONE ? 0 : (double)(window_ms + INTERVAL_MS - broken_ms) / INTERVAL_MS;
    bool has_loss = false;
    for (uint32_t p = 0; p < count; p++) {
        struct path path = path_set_get(&agent->paths, p);
        struct path_counts *counts = &report.counts[p];
        counts->received = counts->sent +=
            swept / count + ((p + agent->turn) % count < swept % count);
        uint64_t lost = dead > 0 && path_crossings(topology, path, whole(broken))
                            ? (uint64_t)((double)counts->sent * (dead < 1 ? dead : 1))
                            : draw_share() < link_loss * path.length * (double)counts->sent;
        if (lost)
            lose(counts, lost, window_ms + rng_below(&rng, INTERVAL_MS));
        counts->rtt_us = counts->received ? 30 + 2.0 * path.length + draw_share() : 0;
        counts->jitter_us = counts->received ? 4 + draw_share() : 0;
        has_loss |= lost;
    }
    agent->turn += count ? swept % count : 0;
    report_pack(&report, REPORT_VERSION, packed);
    report_free(&report);
    return has_loss;
}

static void on_receipt(struct evhttp_request *answer, void *context)
{
    struct agent *agent = context;
    json_t *body = body_of(answer), *aim = json_object_get(body, "aim");
    *(body ? &taken : &refused) += 1;
    path_results += body ? agent->paths.count : 0;
    agent->aimed.count = 0;
    for (size_t i = 0; i < json_array_size(aim); i++)
        id_list_add(&agent->aimed, (uint32_t)json_integer_value(json_array_get(aim, i)));
    json_decref(body);
}

static void on_timely_receipt(struct evhttp_request *answer, void *context)
{
    struct agent *agent = context;
    int64_t late_ms = now_ms() - agent->window_ms;
    latest_ms = late_ms > (int64_t)latest_ms ? (uint64_t)late_ms : latest_ms;
    /* A real agent would send the newest first too, and the others later. */
    missed += (uint64_t)(late_ms / INTERVAL_MS > 4 ? late_ms / INTERVAL_MS - 1 : 0);
    agent->window_ms += INTERVAL_MS * (late_ms / INTERVAL_MS > 4 ? late_ms / INTERVAL_MS : 1);
    on_receipt(answer, agent);
    event_active(agent->timer, EV_WRITE, 0);
}

static void wake_at(struct agent *agent, int64_t due_ms)
{
    struct timeval wait =
        timeval_from_ns(due_ms > now_ms() ? (due_ms - now_ms()) * MILLISECOND : 0);
    evtimer_add(agent->timer, &wait);
}

/* `window_ms` is the end of the window that is to be reported next. */
static void on_timer(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    struct agent *agent = context;
    int64_t now = now_ms(), spread = (agent - agents) % SPREAD_MS;
    if (!agent->paths.count)
        agent->window_ms = now - now % INTERVAL_MS + INTERVAL_MS;
    if (now < agent->window_ms + spread) {
        wake_at(agent, agent->window_ms + spread + 1);
        return;
    }
    struct buffer packed = {0};
    bool has_loss = measure(agent, agent->window_ms - INTERVAL_MS, &packed);
    if (has_loss && broken != NONE && now < agent->window_ms + TIMEOUT_MS)
        wake_at(agent, agent->window_ms + TIMEOUT_MS + 1);
    else
        ask(agent->reports, "/v1/reports", &packed, on_timely_receipt, agent);
    buffer_free(&packed);
}

static void flood(struct evhttp_request *answer, void *context)
{
    struct agent *agent = context;
    struct buffer packed = {0};
    if (agent->old_window_ms)
        on_receipt(answer, agent);
    else
        agent->old_window_ms = agent->window_ms - FLOOD_AGE_MS;
    measure(agent, agent->old_window_ms -= INTERVAL_MS, &packed);
    ask(agent->reports, "/v1/reports", &packed, flood, agent);
    buffer_free(&packed);
}

static void on_input(evutil_socket_t fd, short events, void *context)
{
    (void)events, (void)context;
    char line[600] = "", from[256], to[256];
    struct error error;
    if (read(fd, line, sizeof line - 1) <= 0)
        exit(0);
    if (sscanf(line, "break %255s %255s", from, to) == 2 &&
        !topology_require_link(topology, from, to, &broken, &error))
        log_fatal("%s", error.message);
    broken_ms = *line == 'b' ? now_ms() : broken_ms;
    broken = *line == 'h' ? NONE : broken;
    uint64_t planned = 0;
    for (uint32_t a = 0; a < agent_count; a++) {
        planned += agents[a].paths.count > 0;
        if (*line == 'f' && a < MOST_FLOODING && agents[a].paths.count)
            flood(NULL, &agents[a]);
    }
    printf("{\"planned\": %" PRIu64 ", \"taken\": %" PRIu64 ", \"refused\": %" PRIu64
           ", \"path_results\": %" PRIu64 ", \"latest_ms\": %" PRIu64 "}\n",
           planned, taken, refused + missed, path_results, latest_ms);
    fflush(stdout);
    latest_ms = 0;
}

int main(int argc, char **argv)
{
    struct error error = {"usage: fleet-load PORT TOPOLOGY AGENTS LINK_LOSS"};
    struct rlimit files;
    if (argc != 5 || !(topology = topology_read(argv[2], &error)))
        log_fatal("%s", error.message);
    getrlimit(RLIMIT_NOFILE, &files);
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
    uint16_t port = (uint16_t)strtoul(argv[1], NULL, 10);
    agent_count = (uint32_t)strtoul(argv[3], NULL, 10);
    link_loss = strtod(argv[4], NULL);
    struct event_config *config = event_config_new();
    event_config_set_flag(config, EVENT_BASE_FLAG_EPOLL_USE_CHANGELIST);
    loop = event_base_new_with_config(config);
    agents = xcalloc(agent_count, sizeof *agents);
    uint32_t stride = (topology->vertex_count - topology->node_count) / agent_count;
    for (uint32_t a = 0; a < agent_count; a++) {
        agents[a] = (struct agent){vertex_name(topology, topology->node_count + a * stride),
                                   evhttp_connection_base_new(loop, NULL, "127.0.0.1", port),
                                   evhttp_connection_base_new(loop, NULL, "127.0.0.1", port),
                                   evtimer_new(loop, on_timer, &agents[a])};
        poll_again(&agents[a], true);
        wake_at(&agents[a], 0);
    }
    event_add(event_new(loop, STDIN_FILENO, EV_READ | EV_PERSIST, on_input, NULL), NULL);
    return event_base_dispatch(loop);
}
