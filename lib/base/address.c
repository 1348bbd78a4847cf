#include "base/address.h"

#include <arpa/inet.h>
#include <netinet/ether.h>
#include <stdio.h>
#include <string.h>

#include "base/units.h"

bool address_is_unicast(const struct address *address)
{
    static const uint8_t unspecified[16];
    bool multicast = address->bytes[0] >= (address->family == AF_INET ? 224 : 255);
    bool reserved = address->family == AF_INET && address->bytes[0] >= 240 &&
                    address->bytes[0] != 255; /* class E: some fabrics number from it */
    return (!multicast || reserved) && memcmp(address->bytes, unspecified, 16) != 0;
}

bool address_parse(const char *text, int family, struct address *address, struct error *error)
{
    *address = (struct address){.family = strchr(text, ':') ? AF_INET6 : AF_INET};
    const char *wanted = family == AF_INET ? "IPv4" : family == AF_INET6 ? "IPv6" : "IP";
    if ((family != AF_UNSPEC && family != address->family) ||
        inet_pton(address->family, text, address->bytes) != 1)
        return FAIL(error, "\"%s\" is not an %s address%s", text, wanted,
                    strchr(text, '/') ? " (leave out the prefix length)" : "");
    if (!address_is_unicast(address))
        return FAIL(error, "\"%s\" is not a unicast address", text);
    return true;
}

struct address address_from_bytes(int family, const void *bytes)
{
    struct address address = {.family = (uint8_t)family};
    memcpy(address.bytes, bytes, address_length(&address));
    return address;
}

struct address address_from_socket(const struct sockaddr *socket_address)
{
    const void *any = socket_address;
    if (socket_address && socket_address->sa_family == AF_INET)
        return address_from_bytes(AF_INET, &((const struct sockaddr_in *)any)->sin_addr);
    if (socket_address && socket_address->sa_family == AF_INET6)
        return address_from_bytes(AF_INET6, &((const struct sockaddr_in6 *)any)->sin6_addr);
    return (struct address){0};
}

struct address_text address_format(const struct address *address)
{
    struct address_text result = {"-"};
    if (address->family)
        inet_ntop(address->family, address->bytes, result.text, sizeof result.text);
    return result;
}

size_t address_length(const struct address *address)
{
    return address->family == AF_INET ? 4 : 16;
}

bool address_equal(const struct address *a, const struct address *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

bool address_is_loopback(const struct address *address)
{
    static const struct address ipv6 = {AF_INET6, {[15] = 1}};
    return address->family == AF_INET ? address->bytes[0] == 127 : address_equal(address, &ipv6);
}

bool address_is_link_local(const struct address *address)
{
    return address->family == AF_INET6 && address->bytes[0] == 0xfe &&
           (address->bytes[1] & 0xc0) == 0x80;
}

struct address address_from_id(uint32_t id)
{
    uint32_t bytes = htonl(id);
    return address_from_bytes(AF_INET, &bytes);
}

uint32_t address_id(const struct address *address)
{
    uint32_t bytes;
    memcpy(&bytes, address->bytes, sizeof bytes);
    return address->family == AF_INET ? ntohl(bytes) : 0;
}

struct socket_address address_to_socket(const struct address *address, uint16_t port,
                                        uint32_t interface)
{
    struct socket_address result = {.length = sizeof result.ipv4};
    if (address->family == AF_INET) {
        result.ipv4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port)};
        memcpy(&result.ipv4.sin_addr, address->bytes, sizeof result.ipv4.sin_addr);
    } else {
        result.ipv6 = (struct sockaddr_in6){
            .sin6_family = AF_INET6, .sin6_port = htons(port), .sin6_scope_id = interface};
        memcpy(&result.ipv6.sin6_addr, address->bytes, sizeof result.ipv6.sin6_addr);
        result.length = sizeof result.ipv6;
    }
    return result;
}

bool mac_parse(const char *text, uint8_t mac[static MAC_LENGTH], struct error *error)
{
    struct ether_addr parsed;
    if (strlen(text) != 17 || !ether_aton_r(text, &parsed))
        return FAIL(error, "\"%s\" is not a MAC address such as 02:00:5e:00:53:01", text);
    memcpy(mac, parsed.ether_addr_octet, MAC_LENGTH);
    return true;
}

bool endpoint_parse(const char *text, struct endpoint *endpoint, struct error *error)
{
    bool bracketed = text[0] == '[';
    const char *host = text + bracketed;
    size_t length = strcspn(host, bracketed ? "]" : ":");
    const char *rest = host + length + (bracketed && host[length]);
    bool well_formed = length && length < sizeof endpoint->host && (!bracketed || host[length]) &&
                       (*rest ? *rest == ':' && !strchr(rest + 1, ':') : endpoint->port != 0);
    if (!well_formed)
        return FAIL(error, "\"%s\" is not ADDRESS:PORT (put an IPv6 address in brackets)", text);
    uint64_t port = endpoint->port;
    if (*rest && !parse_whole(rest + 1, 0, UINT16_MAX, &port, error))
        return FAIL_WITHIN(error, "port");
    snprintf(endpoint->host, sizeof endpoint->host, "%.*s", (int)length, host);
    endpoint->port = (uint16_t)port;
    return true;
}
