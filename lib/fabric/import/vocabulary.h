/* What the names of devices, roles and ports commonly mean. */
#ifndef FABRIC_IMPORT_VOCABULARY_H
#define FABRIC_IMPORT_VOCABULARY_H

#include <stdbool.h>

struct meaning {
    bool says_host, says_switch, says_management, says_panel;
    const char *role; /* one that places a switch in a Clos, or NULL */
};

/* By its words, such as "leaf" in "dc1-leaf07". */
struct meaning meaning_of(const char *text);

enum port_style { PORT_OTHER, PORT_SWITCH, PORT_NIC, PORT_MANAGEMENT };

enum port_style port_style(const char *port);

/* Of a cable or a port: for power, a console or management. */
bool is_management_type(const char *type);

/* Of a port's type or name: the front or the rear of a patch panel. */
bool is_panel_side(const char *text);

enum service { SERVICE_LIVE, SERVICE_IDLE, SERVICE_UNKNOWN };

enum service service_meant(const char *status);

/* One that devices have until they are given their own. */
bool is_factory_name(const char *name);

#endif
