/* Weighs each part of the best explanation against the explanations that do without it. */
#ifndef CORRELATE_FINDINGS_H
#define CORRELATE_FINDINGS_H

#include "correlate/fault_search.h"
#include "correlate/verdict.h"

struct finding {
    struct place place; /* a cable makes a finding for each of its links */
    bool is_second_way; /* of those */
    uint32_t result;    /* for loss that belongs to one path, which has no place; else NONE */
    struct estimate loss;
    double confidence;          /* that this very place is at fault */
    double existence;           /* that it or one of its alternatives is */
    struct places alternatives; /* likeliest first */
};

struct findings {
    struct finding *items;
    uint32_t count;
    double any_fault;  /* the probability that any of them with a place is real */
    double background; /* loss on each healthy link */
    struct leads leads;
};

void find_faults(const struct topology *topology, const struct results *results, enum blame blame,
                 struct findings *findings);
void findings_free(struct findings *findings);

#endif
