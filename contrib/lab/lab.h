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

#include "fabric/topology_file.h"
#include "label/fib.h"

/* The namespace of the management network, which reaches every host and node apart. */
#define MANAGEMENT_NAME "mgmt"
#define MANAGEMENT_ADDRESS "169.254.1.1"
#define MANAGEMENT_PORT "mgmt0"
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

static inline bool cable_touches(const struct cable *cable, uint32_t vertex)
{
    return cable->a == vertex || cable->b == vertex;
}

/* The keeper's descriptor for the namespace. */
static inline int namespace_descriptor(uint32_t namespace)
{
    return 64 + (int)namespace;
}

/* lab.c. Call lab_close whatever the outcome. */
bool lab_locate(struct lab *lab, const char *name, struct error *error);
bool lab_load(struct lab *lab, struct topology_source source, struct error *error);

bool lab_attach(struct lab *lab, const char *name, struct error *error);
void lab_close(struct lab *lab);

bool lab_find_switch(const struct lab *lab, const char *name, uint32_t *node, struct error *error);

/* Takes on the keeper's rights over the namespaces, as lab_attach does. */
bool lab_join(const struct lab *lab, struct error *error);

/* Moves this process into a namespace. */
bool lab_enter(const struct lab *lab, uint32_t namespace, struct error *error);

/* The same, and opens netlink there. */
struct netlink *lab_netlink(const struct lab *lab, uint32_t namespace, struct error *error);

/* keeper.c. Returns once the lab forwards. With an `owner`, the lab ends when that process does. */
bool keeper_start(struct lab *lab, pid_t owner, bool is_bare, struct error *error);
bool keeper_stop(const struct lab *lab, struct error *error);

/* process.c. Closes all but the pipe, so that whoever reads our starter's output sees it end. */
int detach_keeping(int pipe);
bool end_process(pid_t pid, const char *what, int64_t patience_ns, struct error *error);

/* numbering.c. Gives SIDs and addresses to an imported topology with no SID, and replaces it. */
bool number_if_bare(struct topology **topology, struct error *error);

/* forward.c. Relays connections to the management network, until the lab ends. */
bool forward_port(const struct lab *lab, uint16_t port, uint16_t lab_port, struct error *error);

/* wiring.c */
void name_ports(struct lab *lab);
bool wire_lab(const struct lab *lab, struct error *error);
bool set_cable(const struct lab *lab, uint32_t cable, bool up, struct error *error);

/* In the namespace that this process is in. */
bool port_is_up(const char *port);
uint32_t port_mtu(const char *port);
struct next_hop cable_next_hop(const struct lab *lab, uint32_t cable, uint32_t from);

/* Does nothing for an absent address. With a `peer`, the kernel also adds a route to it. */
bool add_address(struct netlink *netlink, const char *port, const struct address *address,
                 const struct address *peer, struct error *error);

struct address management_address(const struct lab *lab, uint32_t vertex);

/* Where `vertex` is reached over the cable. */
struct address cable_address(const struct cable *cable, uint32_t vertex);

/* local_segments.c. Both add what the kernel can forward, in the node's namespace. */
bool add_adjacency(const struct lab *lab, struct netlink *netlink, uint32_t cable, uint32_t node,
                   struct error *error);
bool add_usid(const struct lab *lab, struct netlink *netlink, uint32_t node, struct error *error);
bool lacks_seg6local(struct netlink *netlink);
bool warn_of_idle_segments(const struct lab *lab, struct error *error);

/* Over the route's next hops, for which `stand_in` is given a route. `port` is one of theirs. */
bool add_end_x(struct netlink *netlink, const struct address *sid, struct route route,
               const struct address *stand_in, const char *port, struct error *error);

/* False unless the node's SID is a uSID. */
bool find_locator(const struct topology *topology, uint32_t node, struct prefix *locator);

/* egress.c. After a cable has come up or gone down: the PeerNode and PeerSet SIDs over it. */
bool add_peering(const struct lab *lab, uint32_t cable, struct error *error);

/* In place of End.X: routes the SID over the route's next hops, and the peer acts on it. */
bool leave_sid_to_peer(struct netlink *netlink, const struct address *sid, struct route route,
                       struct error *error);

/* These work in the namespace of `netlink`: the peer's, or the member's. */
bool configure_peer(const struct lab *lab, struct netlink *netlink, uint32_t cable,
                    struct error *error);
bool add_anycasts(const struct lab *lab, struct netlink *netlink, uint32_t node,
                  struct error *error);
bool remove_anycast_sid(struct netlink *netlink, const struct address *sid, struct error *error);

/* router_config.c */
json_t *router_config(const struct lab *lab, uint32_t node);
uint32_t node_asn(const struct lab *lab, uint32_t node);
uint32_t observer_asn(const struct lab *lab);

/* routers.c. The caller frees the path of a node's "json" config, its "log" or its "sock". */
char *node_file(const struct lab *lab, uint32_t node, const char *suffix);
bool start_routers(const struct lab *lab, struct error *error);
bool await_routers(const struct lab *lab, bool are_new, struct error *error);

#endif
