/* Decodes what a router sends to a BGP Monitoring Protocol station: RFC 7854, 8671, 9069. */
#ifndef BGP_BMP_H
#define BGP_BMP_H

#include "base/table.h"
#include "bgp/open.h"
#include "bgp/update_read.h"

#define BMP_HEADER_LENGTH 6
#define BMP_MAX_MESSAGE (1 << 20)

enum bmp_type {
    BMP_ROUTE_MONITORING,
    BMP_STATISTICS,
    BMP_PEER_DOWN,
    BMP_PEER_UP,
    BMP_INITIATION,
    BMP_TERMINATION,
};

/* One session of the monitored router. */
struct bmp_peer {
    struct {
        uint8_t type, distinguisher[8], address[16], router_id[4];
    } key;
    struct address address, local_address;
    struct open sent, received; /* by the monitored router */
    bool is_global;             /* not in a VRF, nor the router's own table */
    void *user;
};

/* Starts zeroed. One for each connection. */
struct bmp_reader {
    struct table peers;
    struct bmp_peer *departed;
    struct dialect dialect;
    struct update update;
};

/* Lasts until the next is read. */
struct bmp_message {
    unsigned type;
    struct bmp_peer *peer; /* for Peer Up, and for others if there has been one */
    struct update *update; /* for Route Monitoring */
    bool is_post_policy;
    bool is_received;     /* the routes came from the peer, and are not those sent to it */
    char system_name[64]; /* for Initiation; empty unless it is printable */
};

/* From the first BMP_HEADER_LENGTH bytes. After a failure the stream cannot be followed. */
bool bmp_length(const uint8_t *header, size_t *length, struct error *error);

/* Takes one whole message. After a failure the next can still be read. */
bool bmp_read(struct bmp_reader *reader, struct cursor bytes, struct bmp_message *message,
              struct error *error);
void bmp_reader_free(struct bmp_reader *reader);

#endif
