/* Asks the sentinels which server is the master. */
#ifndef COLLECTOR_REDIS_SENTINEL_H
#define COLLECTOR_REDIS_SENTINEL_H

#include "collector/redis_link.h"

struct redis_sentinels {
    struct redis_link links[MOST_REDIS_HOSTS];
    int64_t shunned_until_ns[MOST_REDIS_HOSTS]; /* after a time-out */
    struct endpoint master;
    uint64_t epoch; /* of the failover that made it the master */
};

/* Starts zeroed. Sets `master`; unless `is_urgent`, skips sentinels that lately timed out. */
bool redis_sentinels_ask(struct redis_sentinels *sentinels, const struct redis_address *address,
                         bool is_urgent, struct error *error);

/* Closes the link unless its server says that it is a master. */
bool redis_check_master(struct redis_link *link, struct error *error);

void redis_sentinels_close(struct redis_sentinels *sentinels);

#endif
