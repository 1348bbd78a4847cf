#include "cli/probing.h"

#include "base/json.h"
#include "base/log.h"
#include "base/stop.h"
#include "base/units.h"
#include "cli/flags.h"
#include "cli/terminal.h"
#include "correlate/inquest.h"
#include "probe/survey.h"

#define DEFAULT_DURATION (5 * SECOND)
#define DEFAULT_PROBES_A_PATH 20
#define MOST_TIMEOUT (10 * SECOND)
#define BAR_WIDTH 20
#define MOST_OVER_DEFAULT 10
#define LEAST_RETIMING (300 * MILLISECOND)
#define MOST_OVERRUN SECOND

struct watch {
    struct inquest *inquest; /* NULL to probe without judging */
    int64_t duration_ns;     /* 0 to end when the inquest is sure */
    bool shows_progress, has_told_of_fault;
};

static void clear_progress(const struct watch *watch)
{
    if (watch->shows_progress)
        fputs("\r\033[K", stderr);
}

static void draw_progress(const struct watch *watch, const struct results *results,
                          int64_t elapsed_ns)
{
    struct tally total = {0};
    for (uint32_t r = 0; r < results->paths.count; r++)
        tally_add(&total, &results->counts[r]);
    clear_progress(watch);
    int done = watch->duration_ns ? (int)(BAR_WIDTH * elapsed_ns / watch->duration_ns) : 0;
    if (watch->duration_ns)
        fprintf(stderr, "[%.*s%*s] ", done, "####################", BAR_WIDTH - done, "");
    fprintf(stderr, "%.1fs  %s probes, %s lost", (double)elapsed_ns / SECOND,
            format_count(total.sent).text, format_count(tally_lost(&total)).text);
}

static struct course_change review(void *context, const struct results *results, int64_t elapsed_ns)
{
    struct watch *watch = context;
    struct inquest *inquest = watch->inquest;
    struct course_change change = {0};
    if (inquest) {
        inquest_review(inquest, results, elapsed_ns / MILLISECOND);
        change = (struct course_change){inquest->is_sure && !watch->duration_ns, &inquest->aimed,
                                        AIMED_SHARE};
    }
    if (inquest && !watch->duration_ns && !watch->has_told_of_fault &&
        inquest->verdict.faults.count && inquest->verdict.faults.items[0].is_sure) {
        watch->has_told_of_fault = true;
        clear_progress(watch);
        log_info(
            "found a fault; measuring it, and looking for more (Ctrl-C gives the verdict now)");
    }
    if (watch->shows_progress)
        draw_progress(watch, results, elapsed_ns);
    return change;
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
    if (prober->of[PROBER_UNREFLECTED])
        log_warning("%s probes to other hosts count for nothing, as their reflector was silent or "
                    "overloaded (see 'spinewalk reflect')",
                    format_count(prober->of[PROBER_UNREFLECTED]).text);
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

/* Where that cannot be done within `most_ns`, or is cut short, the times stay as they are. */
static void time_again(struct engine_settings settings, int64_t most_ns,
                       const struct topology *topology, const struct plan *plan,
                       struct results *results)
{
    int64_t needed_ns =
        settings.rate == RATE_UNLIMITED
            ? 0
            : (int64_t)plan_size(plan) * DEFAULT_PROBES_A_PATH * SECOND / settings.rate;
    struct survey survey = {.settings = settings,
                            .duration_ns = needed_ns > LEAST_RETIMING ? needed_ns : LEAST_RETIMING};
    if (survey.duration_ns > most_ns || stop_requested() || !wants_retiming(topology, results))
        return;
    log_info("some paths look slow; timing all of them again for %s",
             format_duration(survey.duration_ns).text);
    struct results even = {0};
    struct prober_counts prober;
    struct error error;
    if (!survey_run(&survey, topology, plan, &even, &prober, &error))
        log_warning("%s", error.message);
    else if (!retime(results, &even))
        log_warning("too few probes went out to time them again");
    results_free(&even);
}

/* With `slice_ns` 0, the options say for how long. */
static bool probe_plan(const struct options *options, const struct topology *topology,
                       const struct plan *plan, struct inquest *inquest, int64_t slice_ns,
                       struct results *results, struct prober_counts *prober, struct error *error)
{
    struct watch watch = {inquest, .shows_progress = is_terminal(stderr)};
    struct survey survey = {.review = inquest || watch.shows_progress ? review : NULL,
                            .context = &watch};
    if (!read_probing_flags(options, MOST_TIMEOUT, &survey.settings, error))
        return false;
    bool is_open_ended = inquest && !option_given(options, "duration");
    survey.duration_ns = default_duration(plan_size(plan), survey.settings.rate) *
                         (is_open_ended ? MOST_OVER_DEFAULT : 1);
    if (!option_duration(options, "duration", MILLISECOND, 24 * HOUR, &survey.duration_ns, error))
        return false;
    survey.duration_ns = slice_ns ? slice_ns : survey.duration_ns;
    watch.duration_ns = is_open_ended ? 0 : survey.duration_ns;

    log_info("probing %s %s path%s from %s %s %s", format_count(plan_size(plan)).text,
             plane_name(plan->plane), plural(plan_size(plan)), agent_name(options),
             is_open_ended ? "until sure, or for" : "for",
             format_duration(survey.duration_ns).text);
    stop_on_signals();
    bool ok = survey_run(&survey, topology, plan, results, prober, error);
    clear_progress(&watch);
    if (ok && inquest)
        time_again(survey.settings, is_open_ended ? survey.duration_ns : MOST_OVERRUN, topology,
                   plan, results);
    if (ok && stop_requested())
        log_warning("stopped early");
    if (ok) {
        warn_of_own_troubles(prober);
        explain_silence(results);
    }
    return ok;
}

static bool focus(const struct options *options, const struct topology *topology, uint32_t link,
                  struct plan *plan, struct error *error)
{
    plan_focus(topology, link, plan);
    return plan_size(plan) ||
           FAIL(error,
                "no loop from %s crosses that link; 'spinewalk plan --agent %s --summary' says why",
                agent_name(options), agent_name(options));
}

bool probe_from_flags(const struct options *options, const struct topology *topology,
                      const struct question *question, struct results *results,
                      struct prober_counts *prober, struct error *error)
{
    const char *agent;
    struct planned planned = {0};
    struct inquest inquest = {topology, &planned.request, *question, &planned.plan};
    bool ok = (agent_name(options) || option_required(options, "agent", &agent, error)) &&
              plan_from_flags(options, topology, inquest.question.between, &planned, error) &&
              (inquest.question.link == NONE ||
               focus(options, topology, inquest.question.link, &planned.plan, error)) &&
              probe_plan(options, topology, &planned.plan, &inquest, 0, results, prober, error);
    inquest_free(&inquest);
    plan_free(&planned.plan);
    return ok;
}

static void log_sweep(const struct sweep *sweep)
{
    json_t *json = json_object();
    put_sweep(json, sweep);
    char *text = describe_sweep(json_object_get(json, "sweep"));
    log_info("%s", text);
    free(text);
    json_decref(json);
}

bool probe_in_slices(const struct options *options, const struct topology *topology,
                     results_action *action, void *context, struct error *error)
{
    const char *agent;
    struct planned planned = {0};
    int64_t left_ns = INT64_MAX; /* or until one sweep is done */
    bool ok = (agent_name(options) || option_required(options, "agent", &agent, error)) &&
              sweep_from_flags(options, topology, &planned, error) &&
              option_duration(options, "duration", MILLISECOND, 24 * HOUR, &left_ns, error);
    if (ok && planned.sweep.slices)
        log_sweep(&planned.sweep);
    while (ok) {
        struct results results = {0};
        struct prober_counts prober;
        int64_t slice_ns = (int64_t)planned.sweep.slice_s * SECOND;
        slice_ns = slice_ns < left_ns ? slice_ns : left_ns;
        left_ns -= slice_ns;
        ok = probe_plan(options, topology, &planned.plan, NULL, slice_ns, &results, &prober, error);
        if (ok)
            action(context, &results);
        results_free(&results);
        if (!slice_ns || !left_ns || stop_requested() ||
            (!option_given(options, "duration") && planned.slice + 1 == planned.sweep.slices))
            break;
        ok = ok && plan_next_slice(topology, &planned, error);
    }
    plan_free(&planned.plan);
    return ok;
}
