/* Tells a switch that does not take this host's segments from a dead access link. */
#ifndef PROBE_PLANE_CHECK_H
#define PROBE_PLANE_CHECK_H

#include "probe/engine.h"

/*
 * For when no probe of the assignment came back. Sends probes with no segment to the first switch,
 * and fails if those return: the link works, and the silence is no evidence against it.
 */
bool check_plane(const struct assignment *assignment, const struct engine_settings *settings,
                 struct error *error);

#endif
