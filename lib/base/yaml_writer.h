/* Writes JSON values as YAML for people to edit. */
#ifndef BASE_YAML_WRITER_H
#define BASE_YAML_WRITER_H

#include <jansson.h>
#include <stdio.h>

/* Each item of the mapping's lists gets one line. */
void write_yaml(FILE *out, const json_t *mapping);

#endif
