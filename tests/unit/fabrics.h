/* Fabrics to test on. */
#ifndef TESTS_FABRICS_H
#define TESTS_FABRICS_H

#include "fabric/topology.h"

struct topology *figure1(void);

struct clos {
    uint32_t pods, tors, leaves, spines; /* ToRs and leaves a pod, spines a plane */
    uint32_t cores;                      /* a fourth tier, each joined to every spine */
    uint32_t hosts;                      /* on so many ToRs */
    uint32_t missing_percent;            /* of the links */
    bool shares_as;                      /* as RFC 7938 section 5.2.1 has it */
    uint64_t seed;
};

struct topology *make_clos(struct clos shape);

#endif
