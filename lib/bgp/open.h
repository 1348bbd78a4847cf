/* The OPEN message and its capabilities: RFC 4271, 4760, 5492, 6793, 7911, 8277, 8950, 9072. */
#ifndef BGP_OPEN_H
#define BGP_OPEN_H

#include "bgp/message.h"

struct open {
    uint32_t asn, router_id;
    uint16_t hold_seconds;
    family_set families;
    family_set receives_path_ids, sends_path_ids;
    family_set takes_ipv6_next_hop;
    uint8_t most_labels[FAMILY_COUNT];
    bool has_four_byte_as;
};

bool open_read(struct cursor body, struct open *open, struct notice *notice);
void open_write(struct buffer *out, const struct open *open);

/* For the end that sent `own`. */
struct dialect negotiate(const struct open *own, const struct open *other);

#endif
