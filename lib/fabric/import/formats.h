/* Each of these adds a file's devices and cables to a cabling that has that file's name. */
#ifndef FABRIC_IMPORT_FORMATS_H
#define FABRIC_IMPORT_FORMATS_H

#include "fabric/import/cabling.h"

/* The first writes in the text. */
bool import_dot(struct cabling *cabling, char *text, struct error *error);
bool import_sheet(struct cabling *cabling, const char *text, struct error *error);

bool is_dot(const char *text);
bool is_cabling_sheet(const char *text);

/* Documents must outlast the cabling. */
bool import_containerlab(struct cabling *cabling, struct document *document, struct error *error);
bool import_lldp(struct cabling *cabling, const struct document *document, struct error *error);
bool import_lldp_folder(struct cabling *cabling, struct error *error);

/* ours.c: spinewalk's own form, as the start or on top of what is there. */
bool import_ours(struct cabling *cabling, struct document *document, struct error *error);
bool apply_overlay(struct cabling *cabling, struct document *document, struct error *error);

#endif
