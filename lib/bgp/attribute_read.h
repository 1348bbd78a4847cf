/* Checks an UPDATE's path attributes, and grades each error as RFC 7606 does. */
#ifndef BGP_ATTRIBUTE_READ_H
#define BGP_ATTRIBUTE_READ_H

#include "bgp/attributes.h"
#include "bgp/message.h"

/* Errors that leave the session up, the lesser first. */
enum damage { UNDAMAGED, ATTRIBUTE_DISCARDED, ROUTES_WITHDRAWN };

/* Starts zeroed, and can be used again. What it holds borrows from the message. */
struct attribute_reader {
    struct attribute_fields fields;
    struct buffer as_path, others;
    uint32_t index;               /* of the Prefix-SID, or NONE */
    struct cursor reach, unreach; /* the multiprotocol attributes' values; failed if absent */
    unsigned count;
    enum damage damage;
    struct error complaint; /* about the worst damage */

    struct attribute found[UINT8_MAX + 1]; /* by type */
    uint64_t is_found[4];                  /* a bit a type */
};

/* False if the session must end. `has_nlri` is about the field after the attributes. */
bool attributes_read(struct attribute_reader *reader, struct cursor list,
                     const struct dialect *dialect, bool has_nlri, struct notice *notice);
void attribute_reader_free(struct attribute_reader *reader);

#endif
