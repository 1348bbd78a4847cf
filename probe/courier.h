/*
 * Takes reports to the collectors. One thread spools them and another sends them, so that probing
 * waits for neither the disk nor the network, and spooling does not wait for the network.
 */
#ifndef PROBE_COURIER_H
#define PROBE_COURIER_H

#include "fabric/report.h"
#include "probe/bulletin.h"
#include "probe/client.h"
#include "probe/spool.h"

struct courier;

/* Takes over the client. `report_log` is a descriptor for a line a report, or -1. */
struct courier *courier_start(struct client *client, struct spool *spool, int report_log,
                              struct bulletin *bulletin);

/* Takes over a client, for the next request on. */
void courier_change_client(struct courier *courier, struct client *client);

/* For any thread. */
void courier_post(struct courier *courier, const struct orders *orders,
                  const struct report *report);

/* Spools all that was posted. Call it once a stop has been requested. */
void courier_end(struct courier *courier);

#endif
