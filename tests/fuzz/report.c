/* One packed report. What is taken must have possible counts, and pack and unpack to the same. */
#include <assert.h>
#include <string.h>

#include "fabric/report.h"

static void check(const struct report *report)
{
    struct loss_detail sum = {0};
    for (uint32_t p = 0; p < report->path_count; p++) {
        const struct path_counts *counts = &report->counts[p];
        assert(counts->received + counts->detoured <= counts->sent);
        assert(counts->rtt_us >= 0 && counts->jitter_us >= 0);
        if (counts->losses)
            loss_detail_add(&sum, counts->losses);
    }
    assert(sum.shape_count <= MAX_SHAPES && sum.moment_count <= MAX_MOMENTS);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct report report, again = {0};
    struct buffer first = {0}, second = {0};
    struct error error;
    if (report_unpack(data, size, &report, &error)) {
        check(&report);
        report_pack(&report, data[3], &first);
        assert(report_unpack(first.bytes, first.length, &again, &error));
        report_pack(&again, data[3], &second);
        assert(first.length == second.length && !memcmp(first.bytes, second.bytes, first.length));
    }
    report_free(&report);
    report_free(&again);
    buffer_free(&first);
    buffer_free(&second);
    return 0;
}
