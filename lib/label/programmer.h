/*
 * Keeps the kernel's routes in step with those that are wanted, and touches no others.
 *
 * To reconcile, call programmer_survey, put every wanted route again, and call programmer_sweep.
 * A route that an earlier run left behind goes on forwarding until it is replaced or swept.
 */
#ifndef LABEL_PROGRAMMER_H
#define LABEL_PROGRAMMER_H

#include "label/installed.h"

/* IP routes have this metric, so that static routes win and none is overwritten. */
#define FIB_METRIC 2110

/* Starts zeroed. */
struct programmer {
    bool steers; /* set before opening: its routes are those with `is_steering`, and no others */
    struct netlink *netlink;
    struct installed installed;
    bool has_mpls;
    uint32_t highest_label; /* that the kernel is known to have room for */
};

/* Also surveys. Call programmer_close whatever the outcome. */
bool programmer_open(struct programmer *programmer, struct error *error);
void programmer_close(struct programmer *programmer);

/* A route with no next hop is removed. A failure is logged, and tried again at the next put. */
void programmer_put(struct programmer *programmer, const struct route *route);

/* Reads which routes the kernel has of ours. */
bool programmer_survey(struct programmer *programmer, struct error *error);

/* In place of a survey, where the kernel's routes are taken to be as they were left. */
void programmer_begin_again(struct programmer *programmer);

/* Removes those that have not been put since the survey. */
void programmer_sweep(struct programmer *programmer);

bool programmer_has(const struct programmer *programmer, const struct route_key *key);

/* Whether another protocol has the label. */
bool programmer_is_taken(const struct programmer *programmer, uint32_t label);

#endif
