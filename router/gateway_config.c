#include "router/gateway_config.h"

#include <string.h>
#include <strings.h>

#include "base/units.h"
#include "router/config.h"

#define TARGET_BY_SHORT_AS UINT64_C(0x0002)
#define TARGET_BY_LONG_AS UINT64_C(0x0202)
#define LAST_VNI 0xffffff
#define MOST_MISSES 100

/* "AS:NUMBER", in which one of the two may have four bytes: RFC 4360 and RFC 5668. */
static bool parse_target(char *text, uint64_t *target, struct error *error)
{
    char *colon = strchr(text, ':');
    uint32_t asn;
    uint64_t number;
    if (!colon)
        return FAIL(error, "expected a route target such as 65000:1");
    *colon = '\0';
    if (!parse_asn(text, &asn, error) ||
        !parse_whole(colon + 1, 0, asn > UINT16_MAX ? UINT16_MAX : UINT32_MAX, &number, error))
        return false;
    *target = asn > UINT16_MAX ? TARGET_BY_LONG_AS << 48 | (uint64_t)asn << 16 | number
                               : TARGET_BY_SHORT_AS << 48 | (uint64_t)asn << 32 | number;
    return true;
}

static bool read_target(const struct document *document, const json_t *site, uint64_t *target,
                        struct error *error)
{
    char *text = NULL;
    bool ok =
        document_text(document, site, "id", &text, error) &&
        (parse_target(text, target, error) || document_fail_at_key(document, site, "id", error));
    free(text);
    return ok;
}

static bool read_tunnel_type(const struct document *document, const json_t *site, uint16_t *type,
                             struct error *error)
{
    static const uint16_t types[] = {TUNNEL_MPLS, TUNNEL_MPLS_IN_UDP, TUNNEL_VXLAN};
    char *text = NULL;
    if (!document_text(document, site, "tunnel", &text, error))
        return false;
    *type = text ? 0 : TUNNEL_MPLS;
    for (size_t i = 0; text && i < COUNT_OF(types); i++)
        *type = strcasecmp(text, tunnel_type_name(types[i])) ? *type : types[i];
    free(text);
    return *type ||
           FAIL_AT(document, site, "tunnel", error, "tunnel: expected mpls, mpls-in-udp or vxlan");
}

static bool read_tunnel(const struct document *document, const json_t *site,
                        struct own_gateway *gateway, struct error *error)
{
    struct tunnel *tunnel = &gateway->tunnel;
    uint64_t vni = 1;
    bool ok = document_address(document, site, "endpoint", AF_UNSPEC, &tunnel->endpoint, error) &&
              read_tunnel_type(document, site, &tunnel->type, error) &&
              read_interface(document, site, "device", gateway->device, error) &&
              document_whole(document, site, "vni", LAST_VNI, &vni, error);
    tunnel->vni = (uint32_t)vni;
    tunnel->has_vxlan = tunnel->type == TUNNEL_VXLAN;
    return ok &&
           (!address_is_loopback(&tunnel->endpoint) ||
            FAIL_AT(document, site, "endpoint", error, "no other router can reach the endpoint %s",
                    address_format(&tunnel->endpoint).text)) &&
           (tunnel->has_vxlan == (*gateway->device != '\0') ||
            FAIL_AT(document, site, "tunnel", error,
                    "a vxlan tunnel, and no other, needs a \"device\""));
}

/* Packets to it would be sent through the tunnels: RFC 9125 section 3. */
static bool is_in_use(const struct speaker_config *speaker, const struct own_gateway *gateway)
{
    struct prefix own = host_prefix(&gateway->discovery);
    for (size_t i = 0; i < speaker->network_count; i++)
        if (!prefix_compare(&speaker->networks[i].prefix, &own))
            return true;
    return address_equal(&gateway->discovery, &gateway->tunnel.endpoint);
}

static bool has_backbone(const struct speaker_config *speaker)
{
    for (size_t i = 0; i < speaker->peer_count; i++)
        if (speaker->peers[i].is_backbone)
            return true;
    return false;
}

bool read_site(const struct document *document, struct speaker_config *speaker,
               struct own_gateway *gateway, struct error *error)
{
    const json_t *site = document_member(document->root, "site");
    if (!site)
        return true;
    gateway->tunnel.endpoint = address_from_id(speaker->router_id);
    return document_require(document, site, "the site", KEYS("id", "discovery", "prefixes"),
                            error) &&
           document_refuse_unknown(
               document, site,
               KEYS("id", "discovery", "prefixes", "endpoint", "tunnel", "device", "vni"), error) &&
           read_target(document, site, &speaker->site.target, error) &&
           document_address(document, site, "discovery", AF_UNSPEC, &gateway->discovery, error) &&
           read_prefix_list(document, site, "prefixes", &speaker->site.prefixes, error) &&
           read_tunnel(document, site, gateway, error) &&
           (!is_in_use(speaker, gateway) ||
            FAIL_AT(document, site, "discovery", error,
                    "discovery: expected an address that is neither the endpoint nor a network")) &&
           (has_backbone(speaker) ||
            FAIL_AT(document, site, NULL, error, "a site needs a peer with \"backbone\""));
}

static bool check_targets(const struct document *document, const json_t *ingress,
                          const struct ingress_config *config, struct error *error)
{
    for (size_t i = 0; i < config->targets.count; i++) {
        const struct prefix *target = &config->targets.items[i];
        if (!prefix_is_host(target))
            return FAIL_AT(document, ingress, "targets", error, "a target is a single address");
        if (target->address.family == AF_INET6 && !config->source6.family)
            return FAIL_AT(document, ingress, "targets", error, "an IPv6 target needs \"source6\"");
    }
    return true;
}

bool read_ingress(const struct document *document, const struct speaker_config *speaker,
                  struct ingress_config *config, struct error *error)
{
    const json_t *ingress = document_member(document->root, "ingress");
    uint64_t misses = 3;
    *config = (struct ingress_config){.source = address_from_id(speaker->router_id),
                                      .interval_ns = 200 * MILLISECOND,
                                      .misses = (uint32_t)misses};
    if (!json_is_object(ingress))
        return document_switch(document, document->root, "ingress", &config->is_on, error);
    config->is_on = true;
    bool ok =
        document_refuse_unknown(
            document, ingress, KEYS("device", "source", "source6", "targets", "interval", "misses"),
            error) &&
        read_interface(document, ingress, "device", config->device, error) &&
        document_address(document, ingress, "source", AF_INET, &config->source, error) &&
        document_address(document, ingress, "source6", AF_INET6, &config->source6, error) &&
        read_prefix_list(document, ingress, "targets", &config->targets, error) &&
        check_targets(document, ingress, config, error) &&
        document_duration(document, ingress, "interval", 20 * MILLISECOND, MINUTE,
                          &config->interval_ns, error) &&
        document_whole(document, ingress, "misses", MOST_MISSES, &misses, error) &&
        (misses || FAIL_AT(document, ingress, "misses", error, "misses: expected at least 1"));
    config->misses = (uint32_t)misses;
    return ok;
}
