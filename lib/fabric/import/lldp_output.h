/* What one device's `lldpctl -f json` says, or -f json0, or SONiC's with its local chassis. */
#ifndef FABRIC_IMPORT_LLDP_OUTPUT_H
#define FABRIC_IMPORT_LLDP_OUTPUT_H

#include "base/document.h"

/*
 * Gives {"name", "neighbours": [{"port", "name", "chassis", "far_port", "is_station"}]}, where a
 * neighbour may lack its name, or else NULL. Unless the output names its device, the file does.
 */
json_t *read_lldp_output(const struct document *document, struct error *error);

#endif
