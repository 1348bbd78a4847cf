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

#endif
