/* What one device's `lldpctl -f json` says, or -f json0, or SONiC's with its local chassis. */
#ifndef FABRIC_IMPORT_LLDP_OUTPUT_H
#define FABRIC_IMPORT_LLDP_OUTPUT_H

#include "base/document.h"

/*
 * Gives {"name", "neighbours"}, or else NULL. Unless the output names its device, the file does. A
 * neighbour has "port", "chassis", "far_port", "is_far_port_alias", "is_station", "is_lldp" (not
 * CDP or the like) and perhaps "name".
 */
json_t *read_lldp_output(const struct document *document, struct error *error);

#endif
