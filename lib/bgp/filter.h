/* Prefix filters: the first rule that matches decides, and what none matches is refused. */
#ifndef BGP_FILTER_H
#define BGP_FILTER_H

#include "base/prefix.h"

struct filter_rule {
    bool permits;
    struct prefix prefix; /* of no family for "any" */
    uint8_t least_length, most_length;
};

/* Zeroed, it lets everything pass. */
struct filter {
    bool is_set;
    struct filter_rule *rules;
    size_t count, capacity;
};

/* Adds "permit|deny PREFIX|any [ge LENGTH] [le LENGTH]". */
bool filter_add(struct filter *filter, const char *rule, struct error *error);
bool filter_permits(const struct filter *filter, const struct prefix *prefix);

#endif
