#include "fabric/results_file.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/json.h"
#include "base/text.h"
#include "fabric/path_json.h"
#include "fabric/results_csv.h"

#define MAX_RESULTS_BYTES ((size_t)2048 << 20)
#define MAX_PROBES_A_LINE UINT64_C(1000000000000)

/* A program that misspells a key does so from the start. */
#define LINES_CHECKED_FOR_SLIPS 1000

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

static bool read_result(const struct topology *topology, struct document *line,
                        struct results *results, struct error *error)
{
    static const char *const required[] = {"hops", "sent", "received", NULL};
    struct path_counts counts = {0};
    struct walk walk;
    struct loss_detail detail;
    if (line->lines_before < LINES_CHECKED_FOR_SLIPS)
        document_warn_slips(line, line->root,
                            KEYS("hops", "sent", "received", "detoured", "rtt_us", "jitter_us",
                                 "plane", "segment_links", "cable", "return", "anycast", "losses",
                                 "loss", "agent", "version", "labels", "sids"));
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

static bool parse_rows(const struct topology *topology, const char *name, struct csv *csv,
                       struct results *results, struct error *error)
{
    struct document line = {.name = name};
    json_t *keys = NULL;
    bool ok = true;
    /* Joined files bring their own headers. */
    for (bool has_row = true; ok && has_row; has_row = csv_next(csv)) {
        if (is_results_header(csv)) {
            json_decref(keys);
            keys = results_csv_keys(csv, error);
            ok = keys || FAIL_WITHIN(error, "%s:%zu", name, csv->line);
            continue;
        }
        char *text = results_csv_row(csv, keys, error);
        ok = (text || FAIL_WITHIN(error, "%s:%zu", name, csv->line)) &&
             document_parse_line(&line, text, strlen(text), csv->line, error) &&
             read_result(topology, &line, results, error);
        free(text);
    }
    json_decref(keys);
    document_free(&line);
    return ok;
}

static bool parse_lines(const struct topology *topology, const char *name, const char *text,
                        struct results *results, struct error *error)
{
    struct document line = {.name = name};
    bool ok = true;
    for (size_t number = 1; ok && *text; number++) {
        size_t length = strcspn(text, "\n");
        size_t indent = strspn(text, " \t");
        if (indent < length && text[indent] != '{')
            ok = FAIL(error,
                      "%s:%zu: expected one JSON object a line, or CSV with the columns hops, sent "
                      "and received",
                      name, number);
        else if (indent < length)
            ok = document_parse_line(&line, text, length, number, error) &&
                 read_result(topology, &line, results, error);
        text += length + (text[length] != '\0');
    }
    document_free(&line);
    return ok;
}

bool results_parse(const struct topology *topology, const char *name, const char *text,
                   struct results *results, struct error *error)
{
    struct csv csv = {0};
    bool ok = text[strspn(text, " \t\n")] != '{' && csv_open(&csv, text, is_results_header)
                  ? parse_rows(topology, name, &csv, results, error)
                  : parse_lines(topology, name, text, results, error);
    csv_free(&csv);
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
