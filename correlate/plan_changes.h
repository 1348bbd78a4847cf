/* How one topology differs from the last, and which paths outlive that. */
#ifndef CORRELATE_PLAN_CHANGES_H
#define CORRELATE_PLAN_CHANGES_H

#include "fabric/segments.h"

struct changes {
    uint32_t *heirs;    /* by old vertex: its number now, or NONE if it is gone or not the same */
    bool *is_recabled;  /* by link: it is new, or its cables are not the same */
    uint8_t *distance;  /* by node, to the nearest place where a new route may lead; NULL if none */
    uint32_t new_links; /* between switches, and with those of switches that are not the same */
};

void changes_find(const struct topology *old, const struct topology *topology,
                  struct changes *changes);
void changes_free(struct changes *changes);

/*
 * Gives an old path its new numbers and lists its links, with NONE for what is gone. True if the
 * very same labels or SIDs still pin it.
 */
bool carry_path(const struct changes *changes, struct segment_compiler *compiler, struct path path,
                struct walk *walk, uint32_t links[static MAX_HOPS]);

#endif
