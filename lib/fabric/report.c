#include "fabric/report.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/cursor.h"
#include "base/memory.h"

#define MAGIC 0x535752 /* "SWR" */
#define LEAST_BYTES_A_PATH 4

bool report_is_blocked(const struct report *report)
{
    for (uint32_t p = 0; p < report->path_count; p++)
        if (report->counts[p].sent)
            return false;
    return report->prober.of[PROBER_SEND_FAILURES] > 0;
}

void report_pack(const struct report *report, unsigned version, struct buffer *packed)
{
    buffer_number(packed, MAGIC, 3);
    buffer_number(packed, version, 1);
    buffer_number(packed, report->plan_id, 8);
    buffer_number(packed, (uint64_t)report->window_ms, 6);
    buffer_number(packed, strlen(report->agent), 1);
    buffer_append(packed, report->agent, strlen(report->agent));
    unsigned counters = version < 2 ? PROBER_UNREFLECTED : PROBER_COUNTS;
    buffer_varint(packed, counters);
    for (unsigned i = 0; i < counters; i++)
        buffer_varint(packed, report->prober.of[i]);
    buffer_varint(packed, report->path_count);
    for (uint32_t p = 0; p < report->path_count; p++) {
        const struct path_counts *counts = &report->counts[p];
        buffer_varint(packed, counts->sent);
        buffer_varint(packed, counts->sent - counts->received);
        buffer_varint(packed, counts->detoured);
        buffer_varint(packed, (uint64_t)llround(counts->rtt_us * 10));
        if (version < 2)
            continue;
        buffer_varint(packed, (uint64_t)llround(counts->jitter_us * 10));
        if (lost_of(counts))
            loss_detail_pack(counts->losses ? counts->losses : &(struct loss_detail){0}, packed);
    }
}

static bool unpack_header(struct cursor *in, struct report *report, unsigned *version,
                          struct error *error)
{
    if (cursor_number(in, 3) != MAGIC)
        return FAIL(error, "not a spinewalk report");
    *version = cursor_u8(in);
    if (*version < 1 || *version > REPORT_VERSION)
        return FAIL(error, "report format version %u is unknown; this release reads 1 to %d",
                    *version, REPORT_VERSION);
    report->plan_id = cursor_number(in, 8);
    report->window_ms = (int64_t)cursor_number(in, 6);
    size_t name_length = cursor_u8(in);
    const uint8_t *name = cursor_take(in, name_length);
    if (name)
        memcpy(report->agent, name, name_length);
    /* A later release may send counters that this one does not know. */
    uint64_t counters = cursor_varint(in);
    for (uint64_t i = 0; i < counters && !in->failed; i++) {
        uint64_t value = cursor_varint(in);
        if (i < PROBER_COUNTS)
            report->prober.of[i] = value;
    }
    if (in->failed)
        return FAIL(error, "the report is truncated");
    return strlen(report->agent) == name_length || FAIL(error, "the agent's name holds a NUL");
}

static bool unpack_path(struct cursor *in, unsigned version, struct path_counts *counts)
{
    uint64_t sent = cursor_varint(in), missing = cursor_varint(in);
    uint64_t detoured = cursor_varint(in), rtt = cursor_varint(in);
    if (sent > UINT32_MAX || missing > sent || detoured > missing)
        return false;
    *counts = (struct path_counts){
        .sent = sent, .received = sent - missing, .detoured = detoured, .rtt_us = (double)rtt / 10};
    if (version < 2)
        return true;
    counts->jitter_us = (double)cursor_varint(in) / 10;
    if (!missing)
        return true;
    counts->losses = xcalloc(1, sizeof *counts->losses);
    return loss_detail_unpack(in, counts->losses) &&
           loss_detail_fits(counts->losses, sent, missing);
}

bool report_unpack(const void *bytes, size_t length, struct report *report, struct error *error)
{
    *report = (struct report){0};
    struct cursor in = cursor_over(bytes, length);
    unsigned version;
    if (!unpack_header(&in, report, &version, error))
        return false;
    uint64_t paths = cursor_varint(&in);
    if (paths > in.left / LEAST_BYTES_A_PATH)
        return FAIL(error, "the report is truncated");
    report->path_count = (uint32_t)paths;
    report->counts = xcalloc(paths, sizeof *report->counts);
    for (uint32_t p = 0; p < paths && !in.failed; p++)
        if (!unpack_path(&in, version, &report->counts[p]))
            return FAIL(error, "path %u of the report has impossible counts", p + 1);
    if (in.failed)
        return FAIL(error, "the report is truncated");
    return !in.left || FAIL(error, "the report has bytes after its last path");
}

void report_free(struct report *report)
{
    if (report->counts)
        path_counts_clear(report->counts, report->path_count);
    free(report->counts);
    report->counts = NULL;
}
