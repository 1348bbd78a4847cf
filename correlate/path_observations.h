/*
 * What applications saw on their paths. They lose packets for many reasons, so it only draws the
 * probes' aim, and tips the balance for a place that probes have all but convicted.
 */
#ifndef CORRELATE_PATH_OBSERVATIONS_H
#define CORRELATE_PATH_OBSERVATIONS_H

#include "correlate/policy.h"
#include "correlate/verdict.h"

/* One for each path; `via` is NULL for plain ECMP. The caller frees it. */
char *observation_key(const char *from, const char *to, const char *via);

/* The share of its packets that were lost or sent again; 0 if that is too little to go by, or if
 * it is NULL. */
double observed_loss(const json_t *observation);

/* Lists the elements that the observed traffic may have crossed. */
bool trace_observation(const struct topology *topology, const struct policies *policies,
                       const json_t *observation, struct id_list *elements, struct error *error);

/* Takes an object of observations. It adds leads to the verdict, and may make a suspect a fault. */
void weigh_observations(const struct topology *topology, const struct policies *policies,
                        const json_t *observations, struct verdict *verdict);

#endif
