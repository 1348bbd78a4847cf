/* The YAML half of base/document.h; not for use elsewhere. */
#ifndef BASE_DOCUMENT_YAML_H
#define BASE_DOCUMENT_YAML_H

#include "base/document.h"

/* Fills `root` and `yaml_lines` from `text`. */
bool document_parse_yaml(struct document *document, struct error *error);

#endif
