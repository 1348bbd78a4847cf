/* Gives roles to the nodes of a topology that was learned or imported. */
#ifndef FABRIC_ROLES_H
#define FABRIC_ROLES_H

#include "base/id_list.h"
#include "fabric/topology.h"

/*
 * Nodes with hosts, with the role "tor" and in `with_servers` show which way is down. False if
 * there were none, and it had to guess. Roles that nodes have are kept.
 */
bool infer_roles(struct topology *topology, const struct id_list *with_servers);

#endif
