/* Sums the fates of probes, path by path, with the clues to why some were lost. Pure. */
#ifndef PROBE_TALLIES_H
#define PROBE_TALLIES_H

#include "fabric/results.h"
#include "probe/probe.h"
#include "probe/size_search.h"
#include "probe/variety.h"

/* What outlasts a restart. */
struct path_memory {
    uint8_t
        latest;   /* a bit for each of the last probes, set if it was lost; the newest is lowest */
    uint8_t seen; /* how many of those bits are known, up to a few */
    bool is_calm; /* it has been seen to pass probes since its last outage */
    uint32_t lost_turns[REPEAT_DISTANCE]; /* by turn; plus one, so that 0 is none */
    struct size_search sizes;
};

struct tallies {
    const struct variety *variety;
    uint32_t path_count;
    struct path_counts *counts;
    struct path_memory *memories;
    uint64_t *shapes_sent; /* by path, then shape */
    float *rtt_samples;    /* a reservoir for each path */
    uint64_t *timed;       /* how many were offered to it */
    uint32_t samples_a_path;
    struct size_search size_hint;
    struct rng rng;
};

/* Borrows the variety. */
void tallies_init(struct tallies *tallies, uint32_t path_count, const struct variety *variety);
void tallies_free(struct tallies *tallies);

/* A path's probes come in the order of their sending. */
void tallies_add(struct tallies *tallies, const struct probe *probe);

/* Forgets all, as a warm-up says nothing of the fabric. */
void tallies_forget(struct tallies *tallies);

/*
 * Replaces `counts` with those for each path so far. The offset takes the probes' clock to the wall
 * time of the losses' moments.
 */
void tallies_read(const struct tallies *tallies, int64_t clock_offset_ns,
                  struct path_counts *counts);

/* Starts the counts again. A path keeps its round-trip times until there are enough to go by. */
void tallies_restart(struct tallies *tallies);

#endif
