#include "fabric/results.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/document.h"
#include "base/json.h"
#include "base/text.h"

#define MAX_RESULTS_BYTES ((size_t)2048 << 20)
#define MAX_PROBES_A_LINE UINT64_C(1000000000000)

const char *prober_count_name(enum prober_count count)
{
    static const char *const names[PROBER_COUNTS] = {
        [PROBER_SEND_FAILURES] = "send_failures",  [PROBER_CAPTURE_DROPS] = "capture_drops",
        [PROBER_DISCARDED] = "discarded_probes",   [PROBER_LATE] = "late_replies",
        [PROBER_DUPLICATES] = "duplicate_replies", [PROBER_STRAYS] = "stray_packets",
    };
    return names[count];
}

void prober_counts_add(struct prober_counts *total, const struct prober_counts *more)
{
    for (int i = 0; i < PROBER_COUNTS; i++)
        total->of[i] += more->of[i];
}

json_t *prober_counts_json(const struct prober_counts *counts)
{
    json_t *object = json_object();
    for (enum prober_count i = 0; i < PROBER_COUNTS; i++)
        put_count(object, prober_count_name(i), counts->of[i]);
    return object;
}

void results_add(struct results *results, struct path path, const struct path_counts *counts)
{
    uint32_t id;
    if (path_set_add(&results->paths, path, &id)) {
        results->counts =
            array_reserve(results->counts, &results->capacity, id + 1, sizeof *results->counts);
        results->counts[id] = *counts;
        return;
    }
    struct path_counts *total = &results->counts[id];
    total->sent += counts->sent;
    total->received += counts->received;
    total->detoured += counts->detoured;
    if (total->rtt_us <= 0)
        total->rtt_us = counts->rtt_us;
    else if (counts->rtt_us > 0 && counts->received)
        total->rtt_us +=
            (counts->rtt_us - total->rtt_us) * (double)counts->received / (double)total->received;
}

void results_free(struct results *results)
{
    intern_free(&results->paths);
    free(results->counts);
    *results = (struct results){0};
}

static bool read_rtt(const json_t *value, double *rtt_us)
{
    const char *text = json_string_value(value);
    char *end = NULL;
    *rtt_us = text ? strtod(text, &end) : json_number_value(value);
    bool is_number = text ? end > text && !*end : json_is_number(value);
    return !value || (is_number && isfinite(*rtt_us) && *rtt_us >= 0);
}

static bool read_counts(const struct document *line, struct path_counts *counts,
                        struct error *error)
{
    const json_t *root = line->root;
    if (!document_whole(line, root, "sent", MAX_PROBES_A_LINE, &counts->sent, error) ||
        !document_whole(line, root, "received", MAX_PROBES_A_LINE, &counts->received, error) ||
        !document_whole(line, root, "detoured", MAX_PROBES_A_LINE, &counts->detoured, error))
        return false;
    if (counts->received + counts->detoured > counts->sent)
        return FAIL_AT(line, root, NULL, error,
                       "received%s (%" PRIu64 ") is above sent (%" PRIu64 ")",
                       counts->detoured ? " plus detoured" : "",
                       counts->received + counts->detoured, counts->sent);
    return read_rtt(document_member(root, "rtt_us"), &counts->rtt_us) ||
           FAIL_AT(line, root, NULL, error, "rtt_us: expected microseconds, 0 or more");
}

static bool check_agent(const struct topology *topology, const json_t *agent, struct error *error)
{
    char spare[32];
    const char *name = document_scalar(agent, spare);
    uint32_t vertex;
    if (agent && !name)
        return FAIL(error, "agent: expected a name");
    return !name || topology_require(topology, name, &vertex, error) || FAIL_WITHIN(error, "agent");
}

static bool read_result(const struct topology *topology, const struct document *line,
                        struct results *results, struct error *error)
{
    static const char *const required[] = {"hops", "sent", "received", NULL};
    struct path_counts counts = {0};
    struct walk walk;
    if (!document_check_version(line, RESULTS_VERSION, error) ||
        !document_require(line, line->root, "a result", required, error) ||
        !read_counts(line, &counts, error))
        return false;
    if (!walk_from_json(topology, document_member(line->root, "hops"), &walk, error) ||
        !check_agent(topology, document_member(line->root, "agent"), error)) {
        document_locate(line, line->root, NULL, error);
        return false;
    }
    results_add(results, walk_path(&walk), &counts);
    return true;
}

bool results_parse(const struct topology *topology, const char *name, const char *text,
                   struct results *results, struct error *error)
{
    struct document line = {.name = name};
    bool ok = true;
    for (size_t number = 1; ok && *text; number++) {
        size_t length = strcspn(text, "\n");
        size_t indent = strspn(text, " \t");
        if (indent < length && text[indent] != '{')
            ok = FAIL(error, "%s:%zu: expected one JSON object a line", name, number);
        else if (indent < length)
            ok = document_parse_line(&line, text, length, number, error) &&
                 read_result(topology, &line, results, error);
        text += length + (text[length] != '\0');
    }
    document_free(&line);
    return ok;
}

bool results_read(const struct topology *topology, const char *path, struct results *results,
                  struct error *error)
{
    struct buffer text = {0};
    bool ok = text_read(path, MAX_RESULTS_BYTES, &text, error) &&
              results_parse(topology, text_source_name(path), text.bytes, results, error);
    buffer_free(&text);
    return ok;
}

json_t *result_json(const struct topology *topology, const struct results *results, uint32_t id)
{
    const struct path_counts *counts = &results->counts[id];
    json_t *line = json_object();
    put_path(line, topology, path_set_get(&results->paths, id));
    put_count(line, "sent", counts->sent);
    put_count(line, "received", counts->received);
    if (counts->detoured)
        put_count(line, "detoured", counts->detoured);
    if (counts->rtt_us > 0)
        put_real(line, "rtt_us", round(counts->rtt_us * 10) / 10);
    put_count(line, "version", RESULTS_VERSION);
    return line;
}
