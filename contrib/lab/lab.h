/*
 * A topology built from network namespaces and veth pairs, forwarded by the kernel.
 *
 * The namespaces have no names: a keeper process holds them open, and other commands reach them
 * through its /proc entry. So nothing on the machine changes, and all of it ends with the keeper.
 */
#ifndef LAB_LAB_H
#define LAB_LAB_H

#include <net/if.h>
#include <sys/types.h>

#include "fabric/topology.h"
#include "label/netlink.h"

/* The namespace of the management network, which reaches every host and node apart. */
#define MANAGEMENT_NAME "mgmt"
#define MANAGEMENT_ADDRESS "169.254.1.1"
#define OBSERVER_NAME "observer" /* of the BGP peer that each node has there */

struct lab {
    char *folder;
    struct topology *topology;
    pid_t keeper;
    char (*port_names)[2][IF_NAMESIZE]; /* for each cable, at `a` and at `b` */
};

/* Namespaces are numbered like vertices, and the management one comes last. */
static inline uint32_t management_namespace(const struct lab *lab)
{
    return lab->topology->vertex_count;
}

static inline const char *port_name(const struct lab *lab, uint32_t cable, uint32_t vertex)
{
    return lab->port_names[cable][lab->topology->cables[cable].b == vertex];
}

/* The keeper's descriptor for the namespace. */
static inline int namespace_descriptor(uint32_t namespace)
{
    return 64 + (int)namespace;
}

/* lab.c. Call lab_close whatever the outcome. */
bool lab_locate(struct lab *lab, const char *name, struct error *error);
bool lab_load(struct lab *lab, const char *topology_path, struct error *error);
bool lab_attach(struct lab *lab, const char *name, struct error *error);
void lab_close(struct lab *lab);

/* Moves this process into a namespace. */
bool lab_enter(const struct lab *lab, uint32_t namespace, struct error *error);

/* The same, and opens netlink there. */
struct netlink *lab_netlink(const struct lab *lab, uint32_t namespace, struct error *error);

/* keeper.c. Returns once the lab forwards. With an `owner`, the lab ends when that process does. */
bool keeper_start(struct lab *lab, pid_t owner, bool is_bare, struct error *error);
bool keeper_stop(const struct lab *lab, struct error *error);

/* wiring.c */
void name_ports(struct lab *lab);
bool wire_lab(const struct lab *lab, struct error *error);
bool set_cable(const struct lab *lab, uint32_t cable, bool up, struct error *error);

/* In the namespace that this process is in. */
bool port_is_up(const char *port);

struct address management_address(const struct lab *lab, uint32_t vertex);

/* Where `vertex` is reached over the cable. */
struct address cable_address(const struct cable *cable, uint32_t vertex);

/* router_config.c */
json_t *router_config(const struct lab *lab, uint32_t node);
uint32_t node_asn(const struct lab *lab, uint32_t node);
uint32_t observer_asn(const struct lab *lab);

/* routers.c. The caller frees the path of a node's "json" config, its "log" or its "sock". */
char *node_file(const struct lab *lab, uint32_t node, const char *suffix);
bool start_routers(const struct lab *lab, struct error *error);
bool await_routers(const struct lab *lab, bool are_new, struct error *error);

/* faults.c. A `share` of 0 ends the loss. */
bool set_link_loss(const struct lab *lab, uint32_t link, double share, struct error *error);
bool set_node_loss(const struct lab *lab, uint32_t node, double share, struct error *error);
bool end_all_loss(const struct lab *lab, struct error *error);

#endif
