/* The routes that one part of spinewalk has in the kernel, and whether each is still wanted. */
#ifndef LABEL_INSTALLED_H
#define LABEL_INSTALLED_H

#include "base/log.h"
#include "base/table.h"
#include "label/fib.h"

struct installed_route {
    struct route_key key;
    bool is_wanted;
    uint64_t content; /* a hash of what it was made from; 0 if that is not known */
};

/* Starts zeroed. */
struct installed {
    struct table routes;
    uint64_t failures;
    struct log_limit failure_log;
};

struct installed_route *installed_find(const struct installed *installed,
                                       const struct route_key *key);

/* Notes that the kernel has it, and that it is wanted. */
void installed_keep(struct installed *installed, const struct route_key *key, uint64_t content);

/* Deletes it from the kernel too, unless `netlink` is NULL. */
void installed_remove(struct installed *installed, struct netlink *netlink,
                      struct installed_route *route);

void installed_note_failure(struct installed *installed, const struct error *error);

/* Lists afresh those routes of our protocols that `is_mine` takes. None is wanted yet. */
bool installed_survey(struct installed *installed, struct netlink *netlink,
                      bool (*is_mine)(const struct route_key *), struct error *error);
void installed_want_none(struct installed *installed);

/* The next that is not wanted, or NULL. Start `slot` at 0, and remove each before asking again. */
struct installed_route *installed_next_unwanted(const struct installed *installed, size_t *slot);

void installed_free(struct installed *installed);

#endif
