/* Which device each LLDP neighbour is. */
#ifndef FABRIC_IMPORT_LLDP_NAMES_H
#define FABRIC_IMPORT_LLDP_NAMES_H

#include <jansson.h>

#include "base/error.h"

/*
 * Takes the results of read_lldp_output, each with its "file", and sets each neighbour's "name" to
 * that of its device. Warns where one device may count as two, or two as one.
 */
bool settle_lldp_names(const json_t *outputs, struct error *error);

#endif
