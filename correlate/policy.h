/* Where traffic for a prefix is to leave the fabric, and what a destination's name stands for. */
#ifndef CORRELATE_POLICY_H
#define CORRELATE_POLICY_H

#include "correlate/path_choices.h"

/* It goes by names, which outlast a change of topology. */
struct policy {
    struct prefix prefix;
    char *peer, *anycast, *node; /* any may be NULL */
    uint32_t asn;
    enum peering_sid peering;
    uint32_t cable;
};

/* Starts zeroed. */
struct policies {
    struct policy *items;
    size_t count;
};

/* Reads the config's "policies"; it may be NULL. With a topology it checks their names too. Call
 * policies_free whatever the outcome. */
bool policies_read(const struct document *config, const struct topology *topology,
                   struct policies *policies, struct error *error);
void policies_free(struct policies *policies);

#define MOST_TARGETS 16

struct destination {
    const char *name;            /* borrowed */
    struct prefix_list prefixes; /* the caller frees the items */
    bool is_policy;
    struct target targets[MOST_TARGETS];
    uint32_t target_count;
};

/* Takes the name of a host, egress peer or anycast segment; or an address or prefix,
 * of one switch's hosts or within a policy's. */
bool find_destination(const struct topology *topology, const struct policies *policies,
                      const char *name, struct destination *destination, struct error *error);

#endif
