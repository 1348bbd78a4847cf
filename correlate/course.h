/* How the loss on a fault's paths went, from slab to slab. */
#ifndef CORRELATE_COURSE_H
#define CORRELATE_COURSE_H

#include "correlate/timeline.h"

/* Paths over a place that is forgotten count for nothing in the older slabs. */
struct oblivion {
    uint8_t *remembered; /* by path: in how many of the newest slabs it counts */
    const struct topology *topology;
    struct timeline timeline;
};

static inline const struct path_counts *recall(const struct oblivion *oblivion, uint32_t slab,
                                               uint32_t path)
{
    return slab_counts(oblivion->timeline.slabs[slab],
                       slab < oblivion->remembered[path] ? path : NONE);
}

struct course {
    struct tally *within; /* the newest so many slabs; the caller frees it */
    uint32_t slabs;
    double healthy_loss; /* of a path */
};

struct course trace(const struct oblivion *oblivion, const struct verdict *verdict,
                    const struct fault *fault, uint32_t slabs);

/* How many of the newest slabs show that the loss has ended; 0 if none do. */
uint32_t calm_slabs(const struct timeline *timeline, const struct course *course);

/* Gives a fault that is younger than its span the loss since it began. */
void date_onset(const struct timeline *timeline, const struct course *course, struct fault *fault);

/* Whether each newer part of the span that had the probes to show the loss does. */
bool is_lasting(const struct timeline *timeline, const struct course *course);

struct slab_range {
    uint32_t first, end;
};

/* The slab in which paths lost the most, with its like on either side. Empty unless they clearly
 * lost less in another. `lossy` lists the paths that lost anything. */
struct slab_range peak_slabs(const struct oblivion *oblivion, const struct id_list *lossy,
                             uint32_t slabs);

/* The newest slabs, if the paths lost clearly less before them; else empty. */
struct slab_range young_slabs(const struct oblivion *oblivion, const struct id_list *lossy,
                              uint32_t slabs);

/* Of the last minute, if its loss came in outages; else 0. */
uint32_t recent_outages(const struct oblivion *oblivion, struct place place);

#endif
