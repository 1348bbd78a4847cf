/* Makes what was learned into a topology to use, with what the operator's file adds. */
#ifndef CORRELATE_OVERLAY_H
#define CORRELATE_OVERLAY_H

#include "correlate/learn.h"

/*
 * `base` has the learned nodes first, and may have more. `file` may be NULL; with `keeps_unlearned`
 * its other nodes and links stay. Hosts that it names no switch for are placed by their addresses.
 */
struct topology *overlay_file(const struct learned *learned, const struct topology *base,
                              const struct topology *file, bool keeps_unlearned);

/* A warning of the file's nodes that it had to leave out, or NULL. The caller frees it. */
char *describe_unmatched(const struct topology *whole);

#endif
