/* One uplink, as probes leave and return by it. */
#ifndef PROBE_EXIT_H
#define PROBE_EXIT_H

#include "probe/headers.h"
#include "probe/port.h"
#include "probe/settings.h"

struct exit {
    struct port *port; /* NULL for an uplink that no path uses */
    struct gateway gateway;
    struct frame_ends ends; /* of a loop */
    uint16_t large_size;
};

/* The address family of the probes that leave by the uplink. */
int exit_family(enum plane plane, const struct assigned_uplink *uplink,
                const struct engine_settings *settings);

/* Opens one of the exits, of which there is one for each uplink of the assignment. */
bool exit_open(struct exit *exits, uint32_t index, const struct assignment *assignment,
               const struct engine_settings *settings, const char *filter, struct error *error);

/* The ends of a probe to a reflector. */
bool exit_ends_to(const struct exit *exit, const struct assigned_reflector *reflector,
                  struct frame_ends *ends, struct error *error);

/* Fails if its interface or gateway has changed since the opening. */
bool exit_check(const struct exit *exit, const struct assigned_uplink *uplink,
                const struct engine_settings *settings, struct error *error);

#endif
