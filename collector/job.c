#include "collector/job.h"

#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/units.h"
#include "fabric/probe_limits.h"

#define MOST_JOBS 32
#define MOST_NAME_BYTES 64
#define MOST_SCOPE_NAMES 64
#define LEAST_DURATION (2 * SECOND)

static const char *const SCOPE_KEYS[] = {
    [SCOPE_POD] = "pod", [SCOPE_TIER] = "tier", [SCOPE_HOSTS] = "hosts", NULL};
static const char *const COVERAGE_NAMES[] = {
    [COVERAGE_LINKS] = "links", [COVERAGE_PATHS] = "paths", [COVERAGE_HOSTS] = "hosts", NULL};

/* One entry of the list. */
struct entry {
    const struct document *document;
    const json_t *json;
};

bool is_job_name(const char *name)
{
    size_t length =
        strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.-");
    return length && length <= MOST_NAME_BYTES && !name[length];
}

static bool fail_at(struct entry entry, const char *key, struct error *error)
{
    return document_fail_at_key(entry.document, entry.json, key, error);
}

/* Takes one value or a list of them. The result is NULL if the key is absent. */
static bool read_words(struct entry entry, const char *key, size_t most, json_t **words,
                       struct error *error)
{
    const json_t *value = document_member(entry.json, key);
    size_t count = json_is_array(value) ? json_array_size(value) : 1;
    *words = value ? json_array() : NULL;
    for (size_t i = 0; value && i < count; i++) {
        char spare[32];
        const char *word =
            document_scalar(json_is_array(value) ? json_array_get(value, i) : value, spare);
        json_array_append_new(*words, word ? json_string(word) : NULL);
    }
    if (!value || (count && count <= most && json_array_size(*words) == count))
        return true;
    error_set(error, "expected a value, or a list of 1 to %zu", most);
    return fail_at(entry, key, error);
}

static bool read_choice(struct entry entry, const char *key, const char *const *choices,
                        int *choice, struct error *error)
{
    char *text = NULL;
    if (!document_text(entry.document, entry.json, key, &text, error))
        return false;
    struct buffer all = {0};
    bool ok = !text;
    for (int i = 0; !ok && choices[i]; i++) {
        buffer_printf(&all, "%s%s", i ? "|" : "", choices[i]);
        if ((ok = !strcasecmp(text, choices[i])))
            *choice = i;
    }
    ok =
        ok || FAIL(error, "\"%s\" is not one of %s", text, all.bytes) || fail_at(entry, key, error);
    buffer_free(&all);
    free(text);
    return ok;
}

static bool read_schedule(struct entry entry, struct job *job, struct error *error)
{
    int64_t every_ns = 0, duration_ns = 0;
    char *cron = NULL;
    bool is_manual = false;
    bool ok = document_duration(entry.document, entry.json, "every", 2 * LEAST_DURATION, 366 * DAY,
                                &every_ns, error) &&
              document_duration(entry.document, entry.json, "duration", LEAST_DURATION, DAY,
                                &duration_ns, error) &&
              document_switch(entry.document, entry.json, "manual", &is_manual, error) &&
              document_text(entry.document, entry.json, "cron", &cron, error) &&
              (!cron || cron_parse(cron, &job->cron, error) || fail_at(entry, "cron", error));
    int given = (every_ns > 0) + (cron != NULL) + is_manual;
    job->timing = every_ns    ? TIMING_INTERVAL
                  : cron      ? TIMING_CRON
                  : is_manual ? TIMING_MANUAL
                              : TIMING_CONTINUOUS;
    job->every_ms = every_ns / MILLISECOND;
    job->duration_ms = (duration_ns                         ? duration_ns
                        : every_ns && every_ns < 2 * MINUTE ? every_ns / 2
                                                            : MINUTE) /
                       MILLISECOND;
    struct short_text duration = format_duration(job->duration_ms * MILLISECOND);
    job->schedule = every_ns
                        ? xasprintf("%s every %s", duration.text, format_duration(every_ns).text)
                    : cron      ? xasprintf("%s at %s", duration.text, cron)
                    : is_manual ? xasprintf("%s on demand", duration.text)
                                : xstrdup("continuous");
    free(cron);
    return ok &&
           (given <= 1 || FAIL_AT(entry.document, entry.json, NULL, error,
                                  "a job takes only one of every, cron and manual")) &&
           (given || !duration_ns ||
            FAIL_AT(entry.document, entry.json, "duration", error,
                    "a job with a duration needs every, cron or manual")) &&
           (!every_ns || duration_ns < every_ns ||
            FAIL_AT(entry.document, entry.json, "duration", error,
                    "the duration must be shorter than every; leave out both to run all the time"));
}

static bool read_scope(struct entry entry, struct scope *scope, struct error *error)
{
    const json_t *value = document_member(entry.json, "scope");
    if (!value || (json_is_string(value) && !strcasecmp(json_string_value(value), "all")))
        return true;
    if (json_object_size(value) == 1 &&
        !document_refuse_unknown(entry.document, value, SCOPE_KEYS + 1, error))
        return false;
    for (enum scope_kind kind = SCOPE_POD; json_object_size(value) == 1 && SCOPE_KEYS[kind];
         kind++) {
        scope->kind = kind;
        if (document_member(value, SCOPE_KEYS[kind]))
            return read_words((struct entry){entry.document, value}, SCOPE_KEYS[kind],
                              MOST_SCOPE_NAMES, &scope->names, error);
    }
    error_set(error, "expected all, {pod: SWITCH}, {tier: spine} or {hosts: [A, B]}");
    return fail_at(entry, "scope", error);
}

static bool read_number(struct entry entry, const char *key, uint64_t least, uint64_t most,
                        json_t *numbers, struct error *error)
{
    char *text = NULL;
    uint64_t number = 0;
    bool ok = document_text(entry.document, entry.json, key, &text, error) &&
              (!text || (!strcmp(key, "size") && !strcasecmp(text, "small")) ||
               parse_whole(text, least, most, &number, error) || fail_at(entry, key, error));
    if (ok && text)
        put_count(numbers, key, number);
    free(text);
    return ok;
}

static bool read_probing(struct entry entry, json_t *probing, struct error *error)
{
    json_t *words;
    bool ok = read_words(entry, "dscp", MAX_CLASSES, &words, error);
    json_t *classes = words ? put_list(probing, "dscp") : NULL;
    uint64_t dscp, seen = 0;
    for (size_t i = 0; ok && i < json_array_size(words); i++) {
        ok = parse_whole(json_string_value(json_array_get(words, i)), 0, MAX_DSCP, &dscp, error) ||
             fail_at(entry, "dscp", error);
        if (ok && !(seen >> dscp & 1))
            json_array_append_new(classes, json_integer((json_int_t)dscp));
        seen |= ok ? UINT64_C(1) << dscp : 0;
    }
    json_decref(words);
    return ok && read_number(entry, "rate", 1, MOST_RATE, probing, error) &&
           read_number(entry, "size", LEAST_LARGE_SIZE, MAX_PACKET, probing, error);
}

static bool read_planning(struct entry entry, struct job *job, struct error *error)
{
    int plane = (int)job->request.plane, coverage = (int)job->request.coverage;
    bool ok = read_choice(entry, "plane", KEYS(plane_name(PLANE_MPLS), plane_name(PLANE_SRV6)),
                          &plane, error) &&
              read_choice(entry, "coverage", COVERAGE_NAMES, &coverage, error);
    job->request.plane = (enum plane)plane;
    job->request.coverage = (enum coverage)coverage;
    job->chooses_plane &= !document_member(entry.json, "plane");
    return ok;
}

static bool read_name(struct entry entry, const struct jobs *jobs, struct job *job,
                      struct error *error)
{
    if (!document_text(entry.document, entry.json, "name", &job->name, error))
        return false;
    if (!job->name || !is_job_name(job->name))
        return FAIL_AT(entry.document, entry.json, "name", error,
                       "a job's name has 1 to %d letters, digits, '_', '.' and '-'",
                       MOST_NAME_BYTES);
    for (const struct job *other = jobs->items; other < job; other++)
        if (!strcmp(other->name, job->name))
            return FAIL_AT(entry.document, entry.json, "name", error, "two jobs are named %s",
                           job->name);
    return true;
}

/* Planning for no agents finds what the topology lacks. */
static bool check_job(const struct job *job, const struct topology *topology, struct error *error)
{
    struct id_list nobody = {0};
    struct plan_request request = job->request;
    struct plan plan = {0};
    bool *marks;
    request.agents = request.reflectors = &nobody;
    bool ok = scope_mark(topology, &job->scope, &marks, error);
    request.scope = marks;
    ok = ok && plan_fabric(topology, &request, &plan, error);
    plan_free(&plan);
    free(marks);
    return ok;
}

static struct job *add_job(struct jobs *jobs, const struct job *model)
{
    jobs->items = array_reserve(jobs->items, &jobs->capacity, jobs->count + 1, sizeof *model);
    jobs->items[jobs->count] = (struct job){
        .request = model->request, .chooses_plane = model->chooses_plane, .probing = json_object()};
    return &jobs->items[jobs->count++];
}

static bool read_job(struct entry entry, const struct job *model, const struct topology *topology,
                     struct jobs *jobs, struct error *error)
{
    struct job *job = add_job(jobs, model);
    return document_require(entry.document, entry.json, "a job", KEYS("name"), error) &&
           document_refuse_unknown(entry.document, entry.json,
                                   KEYS("name", "every", "cron", "manual", "duration", "scope",
                                        "plane", "coverage", "rate", "size", "dscp"),
                                   error) &&
           document_refuse_empty(entry.document, entry.json, error) &&
           read_name(entry, jobs, job, error) && read_schedule(entry, job, error) &&
           read_scope(entry, &job->scope, error) && read_planning(entry, job, error) &&
           read_probing(entry, job->probing, error) &&
           (!topology || check_job(job, topology, error) ||
            FAIL_WITHIN(error, "job %s", job->name) ||
            (document_locate(entry.document, entry.json, NULL, error), false));
}

bool jobs_read(struct document *config, const struct job *model, const struct topology *topology,
               struct jobs *jobs, struct error *error)
{
    json_t *list = NULL;
    *jobs = (struct jobs){0};
    if (config && !document_list(config, config->root, "jobs", &list, error))
        return false;
    if (list && json_array_size(list) > MOST_JOBS)
        return FAIL_AT(config, config->root, "jobs", error, "expected at most %d jobs", MOST_JOBS);
    for (size_t i = 0; i < json_array_size(list); i++)
        if (!read_job((struct entry){config, json_array_get(list, i)}, model, topology, jobs,
                      error))
            return false;
    if (jobs->count)
        return true;
    struct job *job = add_job(jobs, model);
    job->name = xstrdup(DEFAULT_JOB);
    job->schedule = xstrdup("continuous");
    return !topology || check_job(job, topology, error);
}

void jobs_free(struct jobs *jobs)
{
    for (size_t i = 0; i < jobs->count; i++) {
        free(jobs->items[i].name);
        free(jobs->items[i].schedule);
        json_decref(jobs->items[i].scope.names);
        json_decref(jobs->items[i].probing);
    }
    free(jobs->items);
    *jobs = (struct jobs){0};
}

json_t *job_json(const struct job *job)
{
    struct buffer scope = {0};
    buffer_printf(&scope, "%s", job->scope.kind == SCOPE_ALL ? "all" : SCOPE_KEYS[job->scope.kind]);
    for (size_t i = 0; i < json_array_size(job->scope.names); i++)
        buffer_printf(&scope, "%c%s", i ? ',' : ' ',
                      json_string_value(json_array_get(job->scope.names, i)));
    json_t *json = json_pack("{ssssssss}", "name", job->name, "schedule", job->schedule, "scope",
                             scope.bytes, "coverage", COVERAGE_NAMES[job->request.coverage]);
    json_object_update(json, job->probing);
    buffer_free(&scope);
    return json;
}
