/* What the collector's path service and the hosts that follow it must agree on. */
#ifndef FABRIC_PATH_SERVICE_H
#define FABRIC_PATH_SERVICE_H

#include "base/clock.h"

#define FULL_WEIGHT 100

/* That a long poll may ask for. An agent's poll is also its sign of life. */
#define LONGEST_POLL (5 * SECOND)

#endif
