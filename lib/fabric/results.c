#include "fabric/results.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/document.h"
#include "base/json.h"
#include "base/text.h"
#include "fabric/path_json.h"

#define MAX_RESULTS_BYTES ((size_t)2048 << 20)
#define MAX_PROBES_A_LINE UINT64_C(1000000000000)

const char *prober_count_name(enum prober_count count)
{
    static const char *const names[PROBER_COUNTS] = {
        [PROBER_SEND_FAILURES] = "send_failures",    [PROBER_CAPTURE_DROPS] = "capture_drops",
        [PROBER_DISCARDED] = "discarded_probes",     [PROBER_LATE] = "late_replies",
        [PROBER_DUPLICATES] = "duplicate_replies",   [PROBER_STRAYS] = "stray_packets",
        [PROBER_UNREFLECTED] = "unreflected_probes",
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

void path_counts_clear(struct path_counts *counts, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        free(counts[i].losses);
        counts[i] = (struct path_counts){0};
    }
}

static void merge_time(double *total_us, double more_us, double share)
{
    if (more_us > 0)
        *total_us = *total_us > 0 ? *total_us + (more_us - *total_us) * share : more_us;
}

void path_counts_add(struct path_counts *total, const struct path_counts *more)
{
    if (more->losses && !total->losses) {
        total->losses = xcalloc(1, sizeof *total->losses);
        total->losses->lacks_moments = lost_of(total) > 0;
    }
    if (more->losses)
        loss_detail_add(total->losses, more->losses);
    else if (total->losses && lost_of(more))
        total->losses->lacks_moments = true;
    total->sent += more->sent;
    total->received += more->received;
    total->detoured += more->detoured;
    double share = more->received ? (double)more->received / (double)total->received : 0;
    merge_time(&total->rtt_us, more->rtt_us, share);
    merge_time(&total->jitter_us, more->jitter_us, share);
}

void results_add(struct results *results, struct path path, const struct path_counts *counts)
{
    uint32_t id = results->shares_paths ? path_set_find(&results->paths, path) : NONE;
    assert(id != NONE || !results->shares_paths);
    if (id == NONE && path_set_add(&results->paths, path, &id)) {
        results->counts =
            array_reserve(results->counts, &results->capacity, id + 1, sizeof *results->counts);
        results->counts[id] = (struct path_counts){0};
        results->index = results->index ? results->index : path_index_new();
    }
    path_counts_add(&results->counts[id], counts);
}

void results_merge(struct results *results, const struct results *more)
{
    for (uint32_t r = 0; r < more->paths.count; r++)
        results_add(results, result_path(more, r), &more->counts[r]);
}

const struct path_index *results_index(const struct topology *topology,
                                       const struct results *results)
{
    static const struct path_index none;
    if (!results->paths.count)
        return &none;
    assert(results->index);
    path_index_update(results->index, topology, &results->paths);
    return results->index;
}

struct results results_recount(const struct results *results, struct path_counts *counts)
{
    return (struct results){results->paths, counts, results->paths.count, true, results->index};
}

enum plane results_plane(const struct results *results)
{
    for (uint32_t r = 0; r < results->paths.count; r++)
        if (result_path(results, r).pinning.ends)
            return result_path(results, r).pinning.plane;
    return PLANE_MPLS;
}

bool has_loss_details(const struct results *results)
{
    for (uint32_t r = 0; r < results->paths.count; r++)
        if (results->counts[r].losses)
            return true;
    return false;
}

void results_free(struct results *results)
{
    if (results->counts)
        path_counts_clear(results->counts, results->paths.count);
    if (!results->shares_paths) {
        intern_free(&results->paths);
        path_index_free(results->index);
    }
    free(results->counts);
    *results = (struct results){0};
}

static bool read_time(const struct document *line, const char *key, double *us, struct error *error)
{
    const json_t *value = document_member(line->root, key);
    const char *text = json_string_value(value);
    char *end = NULL;
    *us = text ? strtod(text, &end) : json_number_value(value);
    bool is_number = text ? end > text && !*end : json_is_number(value);
    return !value || (is_number && isfinite(*us) && *us >= 0) ||
           FAIL_AT(line, line->root, NULL, error, "%s: expected microseconds, 0 or more", key);
}

static bool read_losses(const json_t *value, struct path_counts *counts, struct loss_detail *detail,
                        struct error *error)
{
    if (!document_member(value, "shapes"))
        return true;
    *detail = (struct loss_detail){0};
    counts->losses = lost_of(counts) ? detail : NULL;
    return (loss_detail_from_json(value, detail, error) &&
            (loss_detail_fits(detail, counts->sent, lost_of(counts)) ||
             FAIL(error, "a count is above what the path sent or lost"))) ||
           FAIL_WITHIN(error, "losses");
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
    return read_time(line, "rtt_us", &counts->rtt_us, error);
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

/* Another tool may have its own use for these keys, so they must be right only on a line like ours.
 */
static bool read_details(const struct topology *topology, const struct document *line,
                         struct walk *walk, struct path_counts *counts, struct loss_detail *detail,
                         struct error *error)
{
    const json_t *root = line->root;
    bool is_ours = document_member(root, "version") && document_member(root, "segment_links");
    if (!read_time(line, "jitter_us", &counts->jitter_us, error)) {
        counts->jitter_us = 0;
        if (is_ours)
            return false;
    }
    if (pinning_from_json(topology, root, json_string_value(document_member(root, "plane")), walk,
                          error) &&
        read_losses(document_member(root, "losses"), counts, detail, error))
        return true;
    walk->pinning = (struct pinning){0};
    counts->losses = NULL;
    if (is_ours)
        document_locate(line, root, NULL, error);
    return !is_ours;
}

static bool read_result(const struct topology *topology, const struct document *line,
                        struct results *results, struct error *error)
{
    static const char *const required[] = {"hops", "sent", "received", NULL};
    struct path_counts counts = {0};
    struct walk walk;
    struct loss_detail detail;
    if (!document_check_version(line, RESULTS_VERSION, error) ||
        !document_require(line, line->root, "a result", required, error) ||
        !read_counts(line, &counts, error))
        return false;
    if (!walk_from_json(topology, document_member(line->root, "hops"), &walk, error) ||
        !check_agent(topology, document_member(line->root, "agent"), error)) {
        document_locate(line, line->root, NULL, error);
        return false;
    }
    if (!read_details(topology, line, &walk, &counts, &detail, error))
        return false;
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
    struct path path = result_path(results, id);
    put_path(line, topology, path);
    put_count(line, "sent", counts->sent);
    put_count(line, "received", counts->received);
    if (counts->detoured)
        put_count(line, "detoured", counts->detoured);
    if (counts->rtt_us > 0)
        put_real(line, "rtt_us", round(counts->rtt_us * 10) / 10);
    if (counts->jitter_us > 0)
        put_real(line, "jitter_us", round(counts->jitter_us * 10) / 10);
    if (path.pinning.ends || path.pinning.is_spur) {
        put_text(line, "plane", plane_name(path.pinning.plane));
        put_segment_links(line, topology, path);
    }
    if (counts->losses)
        json_object_set_new(line, "losses", loss_detail_json(counts->losses));
    put_count(line, "version", RESULTS_VERSION);
    return line;
}
