/* Weighs each part of the best explanation against the explanations that do without it. */
#ifndef CORRELATE_FINDINGS_H
#define CORRELATE_FINDINGS_H

#include "correlate/fault_search.h"

struct finding {
    uint32_t cause; /* an element or a path; a cable makes a finding for each of its links */
    double rate;
    double confidence;           /* that this very cause is at fault */
    double existence;            /* that it or one of its alternatives is */
    struct id_list alternatives; /* elements, likeliest first */
};

struct findings {
    struct finding *items;
    uint32_t count;
};

/* Leaves the model set to the explanation that it found. */
void find_faults(struct loss_model *model, struct findings *findings);
void findings_free(struct findings *findings);

#endif
