/* Writes Prometheus's text format. */
#ifndef COLLECTOR_EXPOSITION_H
#define COLLECTOR_EXPOSITION_H

#include <jansson.h>

#include "base/buffer.h"

struct exposition {
    struct buffer *text;
    const json_t *labels;
    const char *name; /* of the family at hand */
};

void start_family(struct exposition *out, const char *name, const char *help);

/* `pairs` is NULL, or the names and values of more labels in turn up to a NULL. */
void add_sample(struct exposition *out, const char *const *pairs, double value);

/* With other labels in place of the usual, and the value as text. */
void add_sample_text(struct exposition *out, const char *const *pairs, const json_t *labels,
                     const char *value);
void add_labelled(struct exposition *out, const char *const *pairs, const json_t *labels,
                  double value);

/* A family of one sample. */
void add_single(struct exposition *out, const char *name, const char *help, double value);

#endif
