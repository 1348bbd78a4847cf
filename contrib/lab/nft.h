/* Writes nftables scripts for a lab's ports, and runs them. */
#ifndef LAB_NFT_H
#define LAB_NFT_H

#include "base/buffer.h"
#include "contrib/lab/lab.h"

/* Tables of the netdev family. Segment faults have their own, so that they can end together. */
#define PORT_TABLE "spinewalk_lab"
#define SEGMENT_TABLE "spinewalk_lab_segments"

/* Unicast and multicast. With just one, nft 1.0.6 aborts when it lists the rules. */
#define IS_LABELLED "meta protocol 0x8847-0x8848"

/* Where rules see the packets of one direction of a cable. */
struct hook {
    uint32_t vertex;
    const char *port;
    bool is_egress;
    uint32_t number; /* unique in the lab */
};

/* For what goes to that end of the cable. */
struct hook hook_towards(const struct lab *lab, uint32_t cable, uint32_t to);
struct hook loopback_hook(const struct lab *lab, uint32_t node);

/* Starts zeroed. */
struct script {
    struct buffer text;
    char chain[96]; /* that rules go to, with its family and table */
    bool is_egress;
    bool rewrites; /* set it for rules that change packets */
};

/* Makes the hook's chain of that name, or empties it. */
void script_chain(struct script *script, const char *table, const char *name,
                  const struct hook *hook);
void script_rule(struct script *script, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Lets address resolution and BGP pass, as they would a fault in the forwarding path. */
void script_spare_control_traffic(struct script *script);

/* A table that is not there is no error. */
void script_delete_table(struct script *script, const char *table);

/* Runs it as one transaction, and frees it. This process stays in the vertex's namespace. */
bool script_run(struct script *script, const struct lab *lab, uint32_t vertex, struct error *error);

#endif
