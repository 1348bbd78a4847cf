/* What probing measured, path by path. */
#ifndef FABRIC_RESULTS_H
#define FABRIC_RESULTS_H

#include "fabric/loss_detail.h"
#include "fabric/path_index.h"

struct path_counts {
    uint64_t sent;
    uint64_t received; /* in time, once, and by the planned path */
    uint64_t detoured; /* came back by another path; not among the received */
    double rtt_us;     /* the median; 0 if unknown */
    double jitter_us;  /* from the 10th percentile of round trips to the 90th; 0 if unknown */
    struct loss_detail *losses; /* owned; NULL if nothing was lost, or nothing is known of it */
};

static inline uint64_t lost_of(const struct path_counts *counts)
{
    return counts->sent - counts->received;
}

/* `more` is the later one. Medians cannot be summed, so they merge as a weighted mean. */
void path_counts_add(struct path_counts *total, const struct path_counts *more);

/* Frees what they own, and zeroes them. */
void path_counts_clear(struct path_counts *counts, uint32_t count);

/* Packets that say nothing about the fabric. None of them is in any path's counts... */
enum prober_count {
    PROBER_SEND_FAILURES,
    PROBER_CAPTURE_DROPS,
    PROBER_DISCARDED, /* probes in flight during a capture drop or a step of the clock */
    PROBER_LATE,      /* ...except that the probe behind a late reply stays lost */
    PROBER_DUPLICATES,
    PROBER_STRAYS,
    PROBER_UNREFLECTED, /* probes that a reflector did not, or may not have, answered as asked */
    PROBER_COUNTS
};

struct prober_counts {
    uint64_t of[PROBER_COUNTS];
};

/* As JSON and metrics name it. */
const char *prober_count_name(enum prober_count count);
void prober_counts_add(struct prober_counts *total, const struct prober_counts *more);
json_t *prober_counts_json(const struct prober_counts *counts);

/* Starts zeroed. A path with no probes counts for nothing. */
struct results {
    struct intern paths;
    struct path_counts *counts;
    size_t capacity;
    bool shares_paths;        /* they are another's, and none may be added */
    struct path_index *index; /* goes with the paths; results_add makes it */
};

void results_add(struct results *results, struct path path, const struct path_counts *counts);
void results_merge(struct results *results, const struct results *more);
void results_free(struct results *results);

/* Good until the paths grow, or it is asked for on another topology. */
const struct path_index *results_index(const struct topology *topology,
                                       const struct results *results);

/* Takes over other counts for the same paths, which must not change meanwhile. */
struct results results_recount(const struct results *results, struct path_counts *counts);

/* That of the first path that has one; else MPLS. */
enum plane results_plane(const struct results *results);

/* Only spinewalk's own probes have them. */
bool has_loss_details(const struct results *results);

static inline struct path result_path(const struct results *results, uint32_t id)
{
    return path_set_get(&results->paths, id);
}

#endif
