/* MPLS labels, stacks of them, and the block that Prefix-SID indexes count through. */
#ifndef BASE_LABELS_H
#define BASE_LABELS_H

#include "base/document.h"

#define FIRST_LABEL 16 /* lower ones are reserved: RFC 3032 section 2.1 */
#define LAST_LABEL 1048575
#define IMPLICIT_NULL 3 /* as an outgoing label: send none */
#define MAX_STACK_DEPTH 8
#define MAX_SRGB_RANGES 8
#define USUAL_SRGB_SIZE 8000 /* RFC 8670's, and most vendors' */

struct label_stack {
    uint32_t depth;
    uint32_t labels[MAX_STACK_DEPTH]; /* the top one first */
};

/* Indexes run through the ranges in order: RFC 8669 section 3.2. Starts zeroed. */
struct srgb {
    uint32_t count; /* 0 if unknown */
    struct {
        uint32_t first, last;
    } ranges[MAX_SRGB_RANGES];
};

bool srgb_add(struct srgb *srgb, uint64_t first, uint64_t last, struct error *error);
uint32_t srgb_size(const struct srgb *srgb);
bool srgb_holds(const struct srgb *srgb, uint32_t label);

/* NONE if the index is NONE or out of range. */
uint32_t srgb_label(const struct srgb *srgb, uint32_t index);

/* [FIRST, LAST], or a list of such ranges. An absent key, or an unknown block, is left alone. */
bool document_srgb(const struct document *document, const json_t *object, const char *key,
                   struct srgb *srgb, struct error *error);
void put_srgb(json_t *object, const struct srgb *srgb);

#endif
