/* What the headings of a cabling sheet mean. */
#ifndef FABRIC_IMPORT_SHEET_COLUMNS_H
#define FABRIC_IMPORT_SHEET_COLUMNS_H

#include "base/csv.h"

enum sheet_field {
    SHEET_DEVICE,
    SHEET_PORT,
    SHEET_ROLE,
    SHEET_TYPE, /* of the port: an interface, a console port and so on */
    SHEET_ASN,
    SHEET_INDEX,
    SHEET_LOOPBACK,
    SHEET_SID6,
    SHEET_ADDRESS,
    SHEET_ADDRESS6,
    SHEET_FIELDS
};

enum cable_field {
    CABLE_STATUS,
    CABLE_TYPE,
    CABLE_MANAGEMENT,
    CABLE_PROBE,
    CABLE_DELAY,
    CABLE_FIELDS
};

/* The column of each, or NONE. */
struct sheet_columns {
    uint32_t of_end[2][SHEET_FIELDS], of_cable[CABLE_FIELDS];
    uint32_t count; /* up to the last of them */
    bool is_netbox; /* where a cable may end at something other than a device */
};

bool names_both_devices(const struct csv *header);

/* Fails where two headings mean the same. Warns, as of the file `name`, of likely slips. */
bool read_sheet_columns(const struct csv *header, const char *name, struct sheet_columns *columns,
                        struct error *error);

#endif
