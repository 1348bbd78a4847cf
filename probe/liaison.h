/* Asks the collectors what to probe, all the time and on a thread of its own, and tells the crew.
 */
#ifndef PROBE_LIAISON_H
#define PROBE_LIAISON_H

#include "probe/crew.h"

struct liaison;

/* Takes over the client. If the first collector to answer refuses this agent, it requests a stop.
 */
struct liaison *liaison_start(const char *agent, struct client *client, struct bulletin *bulletin,
                              struct crew *crew);

/* Takes over a client, for the next request on. */
void liaison_change_client(struct liaison *liaison, struct client *client);

/* Call it once a stop has been requested. False after such a refusal. */
bool liaison_end(struct liaison *liaison, struct error *error);

#endif
