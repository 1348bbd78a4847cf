#include "cli/probing.h"

#include "base/log.h"
#include "base/stop.h"
#include "base/units.h"
#include "cli/flags.h"
#include "cli/terminal.h"
#include "probe/survey.h"

#define DEFAULT_DURATION (5 * SECOND)
#define DEFAULT_PROBES_A_PATH 20
#define MOST_TIMEOUT (10 * SECOND)
#define BAR_WIDTH 20
#define MOST_ROUNDS 10

static void draw_progress(int64_t elapsed_ns, int64_t duration_ns, struct path_counts totals)
{
    int done = (int)(BAR_WIDTH * elapsed_ns / duration_ns);
    fprintf(stderr, "\r[%.*s%*s] %.1fs  %s probes, %s lost\033[K", done, "####################",
            BAR_WIDTH - done, "", (double)elapsed_ns / SECOND, format_count(totals.sent).text,
            format_count(totals.sent - totals.received).text);
}

static int64_t default_duration(uint32_t paths, uint32_t rate)
{
    int64_t needed = rate == RATE_UNLIMITED ? 0 : (int64_t)paths * DEFAULT_PROBES_A_PATH / rate + 1;
    return needed * SECOND > DEFAULT_DURATION ? needed * SECOND : DEFAULT_DURATION;
}

/* A switch that refuses packets addressed to their own source looks like a dead access link. */
static void explain_silence(const struct results *results)
{
    uint64_t sent = 0;
    for (uint32_t r = 0; r < results->paths.count; r++) {
        if (results->counts[r].received || results->counts[r].detoured)
            return;
        sent += results->counts[r].sent;
    }
    if (sent)
        log_warning("no probe came back. On a first run, check that the switch passes packets "
                    "whose source is their destination (see --source)");
}

static void warn_of_own_troubles(const struct prober_counts *prober)
{
    if (prober->of[PROBER_SEND_FAILURES] || prober->of[PROBER_DISCARDED])
        log_warning("%s probes could not be sent, and %s were discarded after %s capture drops or "
                    "a stall; none of them counts as fabric loss",
                    format_count(prober->of[PROBER_SEND_FAILURES]).text,
                    format_count(prober->of[PROBER_DISCARDED]).text,
                    format_count(prober->of[PROBER_CAPTURE_DROPS]).text);
    if (prober->of[PROBER_LATE])
        log_warning("%s replies came after the --timeout and count as lost",
                    format_count(prober->of[PROBER_LATE]).text);
}

struct inquiry {
    const struct topology *topology;
    const struct question *question; /* or NULL */
    int rounds;
};

static bool is_undecided(void *context, const struct results *results)
{
    struct inquiry *inquiry = context;
    json_t *verdict = isolate_to_json(inquiry->topology, results, *inquiry->question);
    bool goes_on =
        ++inquiry->rounds < MOST_ROUNDS && verdict_wants_more_probes(verdict, *inquiry->question);
    json_decref(verdict);
    if (is_terminal(stderr))
        fputs("\r\033[K", stderr);
    if (goes_on)
        log_info("not sure yet; probing again (round %d of at most %d)", inquiry->rounds + 1,
                 MOST_ROUNDS);
    return goes_on;
}

static bool probe_plan(const struct options *options, struct inquiry *inquiry,
                       const struct plan *plan, struct results *results,
                       struct prober_counts *prober, struct error *error)
{
    struct survey survey = {
        .on_progress = is_terminal(stderr) ? draw_progress : NULL,
        .wants_more = inquiry->question && !option_given(options, "duration") ? is_undecided : NULL,
        .context = inquiry,
    };
    if (!read_probing_flags(options, MOST_TIMEOUT, &survey.settings, error))
        return false;
    survey.duration_ns = default_duration(plan_size(plan), survey.settings.rate);
    if (!option_duration(options, "duration", MILLISECOND, 24 * HOUR, &survey.duration_ns, error))
        return false;

    log_info("probing %s %s path%s from %s for %s", format_count(plan_size(plan)).text,
             plane_name(plan->plane), plural(plan_size(plan)), option_text(options, "agent"),
             format_duration(survey.duration_ns).text);
    stop_on_signals();
    bool ok = survey_run(&survey, inquiry->topology, plan, results, prober, error);
    if (survey.on_progress)
        fputs("\r\033[K", stderr);
    if (ok && stop_requested())
        log_warning("stopped early");
    if (ok) {
        warn_of_own_troubles(prober);
        explain_silence(results);
    }
    return ok;
}

bool probe_from_flags(const struct options *options, const struct topology *topology,
                      const struct question *question, struct results *results,
                      struct prober_counts *prober, struct error *error)
{
    const char *agent;
    struct plan plan = {0};
    bool ok = option_required(options, "agent", &agent, error) &&
              plan_from_flags(options, topology, &plan, NULL, error);
    if (ok && question && question->link != NONE) {
        plan_focus(topology, question->link, &plan);
        ok = plan_size(&plan) || FAIL(error,
                                      "no loop from %s crosses that link; 'spinewalk plan "
                                      "--agent %s --summary' says why",
                                      agent, agent);
    }
    struct inquiry inquiry = {topology, question, 0};
    ok = ok && probe_plan(options, &inquiry, &plan, results, prober, error);
    plan_free(&plan);
    return ok;
}
