#include "probe/reflect_filter.h"

#include "base/buffer.h"

/* Of each family, since the kernel bounds a filter's size. The packet logic knows them all. */
#define MOST_NAMED_SOURCES 16

/* Where the IPv6 header's routing header ends, less its fixed 48 bytes. */
#define SEGMENTS "ip6[41] * 8"

static void refuse_own_sources(struct buffer *text, int family, const struct prefix_set *own)
{
    for (size_t i = 0, named = 0; i < own->sorted.count && named < MOST_NAMED_SOURCES; i++) {
        const struct address *address = &own->sorted.items[i].address;
        /* Link-local ones send no loops, and would change the filter with every new interface. */
        if (address->family != family || address_is_link_local(address))
            continue;
        buffer_printf(text, " and not %s src host %s", family == AF_INET ? "ip" : "ip6",
                      address_format(address).text);
        named++;
    }
}

/* The number of the next header is at `next`, and that header at `start` bytes past `base`. */
static void accept_udp(struct buffer *text, unsigned next, const char *base, unsigned start,
                       uint16_t port)
{
    buffer_printf(text, "(ip6[%u] = %d and ip6[%s + %u : 2] = %u)", next, IPPROTO_UDP, base,
                  start + 2, port);
    buffer_printf(text, " or (ip6[%u] = %d and ip6[%s + %u] = %d and ip6[%s + %u : 2] = %u)", next,
                  IPPROTO_IPV6, base, start + 6, IPPROTO_UDP, base, start + 42, port);
}

char *reflect_filter(const uint8_t own_mac[static MAC_LENGTH], uint16_t udp_port,
                     const struct prefix_set *own_addresses)
{
    struct buffer text = {0};
    buffer_printf(&text, "ether dst ");
    for (size_t i = 0; i < MAC_LENGTH; i++)
        buffer_printf(&text, "%s%02x", i ? ":" : "", own_mac[i]);

    buffer_printf(&text, " and ((ip and udp dst port %u and ip[12:4] != ip[16:4]", udp_port);
    refuse_own_sources(&text, AF_INET, own_addresses);

    buffer_printf(&text, ") or (ip6 and (");
    accept_udp(&text, 6, "0", 40, udp_port);
    buffer_printf(&text, " or (ip6[6] = %d and ip6[43] = 0 and (", IPPROTO_ROUTING);
    accept_udp(&text, 40, SEGMENTS, 48, udp_port);
    buffer_printf(&text, "))) and (ip6[20:4] != ip6[36:4] or ip6[16:4] != ip6[32:4]"
                         " or ip6[12:4] != ip6[28:4] or ip6[8:4] != ip6[24:4])");
    refuse_own_sources(&text, AF_INET6, own_addresses);
    buffer_printf(&text, "))");
    return text.bytes;
}
