/* Writes nftables scripts for the ingress of a lab's ports, and runs them. */
#ifndef LAB_NFT_H
#define LAB_NFT_H

#include "base/buffer.h"
#include "contrib/lab/lab.h"

/* Tables of the netdev family. Segment faults have their own, so that they can end together. */
#define PORT_TABLE "spinewalk_lab"
#define SEGMENT_TABLE "spinewalk_lab_segments"

#define IS_LABELLED "meta protocol 0x8847"

/* Starts zeroed. */
struct script {
    struct buffer text;
    char chain[96]; /* that rules go to, with its family and table */
};

/* Makes the chain NAME + NUMBER for all that enters the port, or empties it. */
void script_chain(struct script *script, const char *table, const char *name, uint32_t number,
                  const char *port);
void script_rule(struct script *script, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Lets address resolution and BGP pass, as they would a fault in the forwarding path. */
void script_spare_control_traffic(struct script *script);

/* A table that is not there is no error. */
void script_delete_table(struct script *script, const char *table);

/* Runs it as one transaction, and frees it. This process stays in the vertex's namespace. */
bool script_run(struct script *script, const struct lab *lab, uint32_t vertex, struct error *error);

#endif
