/*
 * Gives each prefix its local label: SRGB + index, or a dynamic one where the index is missing,
 * out of range, or shared with another prefix (RFC 8669 section 4.1).
 */
#ifndef LABEL_ALLOCATOR_H
#define LABEL_ALLOCATOR_H

#include "base/id_list.h"
#include "base/labels.h"

enum label_basis {
    LABEL_UNBOUND,
    LABEL_INDEXED,
    LABEL_NO_INDEX,
    LABEL_OUT_OF_RANGE,
    LABEL_SHARED_INDEX
};

struct binding {
    uint32_t label, index;
    uint32_t next_claimant; /* of the same index, plus one */
};

/* Set the fields before the gap, and zero the rest. Prefixes go by small numbers. */
struct allocator {
    struct srgb srgb, dynamic; /* labels of the first are never dynamic */
    /* For any prefix whose label changes; NONE is no label. It must not call the allocator. */
    void (*relabel)(void *context, uint32_t prefix, uint32_t old_label, uint32_t label);
    /* Whether something else on this machine has the label. */
    bool (*is_taken)(void *context, uint32_t label);
    void *context;

    struct binding *bindings;
    size_t count, capacity;
    uint32_t *claimants; /* by index: the first prefix, plus one */
    uint32_t fresh;      /* how many dynamic labels have ever been given out */
    struct id_list freed;
    uint32_t first_freed;
};

/* `index` may be NONE. */
void allocator_bind(struct allocator *allocator, uint32_t prefix, uint32_t index);
void allocator_release(struct allocator *allocator, uint32_t prefix);
enum label_basis allocator_basis(const struct allocator *allocator, uint32_t prefix);
void allocator_free(struct allocator *allocator);

#endif
