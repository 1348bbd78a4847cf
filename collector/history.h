/*
 * Sums of the reports that are older than the window, in slabs that grow coarser with age. All of
 * it is read from Redis, so a collector that starts again has it back in a few seconds.
 */
#ifndef COLLECTOR_HISTORY_H
#define COLLECTOR_HISTORY_H

#include "collector/evidence.h"
#include "correlate/timeline.h"

#define MOST_HISTORY_SLABS 14

/* Starts zeroed, but for the first two. */
struct history {
    int64_t span_ms, slab_ms;
    struct slab slabs[MOST_HISTORY_SLABS + 1]; /* newest first */
    uint32_t count;
    int64_t read_until_ms;
    uint64_t edition; /* of the archive, by whose numbers the slabs go */
    struct hindsight hindsight;
    int64_t next_look_ns;
    json_t *episodes; /* of the alerts that ended in its span; may be NULL */
};

/* Reads a few more slabs, if any are due. */
bool history_refresh(struct history *history, struct archive *archive, int64_t now_ms,
                     struct error *error);
void history_free(struct history *history);

/* Judges the evidence, and with it the history, which may be NULL. Call verdict_free whatever the
 * outcome. */
bool judge_evidence(const struct topology *topology, struct archive *archive,
                    const struct evidence *evidence, struct history *history,
                    struct verdict *verdict, struct error *error);

#endif
