/*
 * A pass over DOT text before libcgraph parses it. That library knows no limits and keeps no line
 * numbers, reads only a file's first graph, and in a strict graph drops parallel cables.
 */
#ifndef FABRIC_IMPORT_DOT_SURVEY_H
#define FABRIC_IMPORT_DOT_SURVEY_H

#include <jansson.h>

#include "base/error.h"
#include "base/id_list.h"

/* Starts zeroed. */
struct dot_survey {
    bool was_strict;
    json_t *node_lines;        /* where each node has its attributes, or else first stands */
    struct id_list edge_lines; /* in order; for groups of nodes it may list too many */
};

/* Blanks out the word "strict". Call dot_survey_free whatever the outcome. */
bool dot_survey(struct dot_survey *survey, const char *name, char *text, struct error *error);
void dot_survey_free(struct dot_survey *survey);

#endif
