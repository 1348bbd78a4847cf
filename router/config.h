/* The file that `spinewalk bgp` runs by: see spinewalk-bgp(5). */
#ifndef ROUTER_CONFIG_H
#define ROUTER_CONFIG_H

#include "router/egress_config.h"
#include "router/gateway_config.h"

#define ROUTER_CONFIG_VERSION 1

struct router_config {
    struct speaker_config speaker;
    struct srgb dynamic_labels;
    bool uses_kernel, is_dry_run, is_mpls_only;
    char *control_path; /* or NULL */
    struct egress_config egress;
    struct own_gateway gateway;
    struct ingress_config ingress;
};

/* Call router_config_free whatever the outcome. */
bool router_config_read(const char *path, struct router_config *config, struct error *error);
bool router_config_from_document(const struct document *document, struct router_config *config,
                                 struct error *error);
void router_config_free(struct router_config *config);

/* For the files that read its parts. */
bool read_prefix_list(const struct document *document, const json_t *object, const char *key,
                      struct prefix_list *prefixes, struct error *error);

#endif
