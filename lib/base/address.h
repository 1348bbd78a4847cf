/* An IPv4 or IPv6 address. Zeroed means absent; equal addresses have equal bytes. */
#ifndef BASE_ADDRESS_H
#define BASE_ADDRESS_H

#include <netinet/in.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/socket.h>

#include "base/error.h"

#define MAC_LENGTH 6

struct address {
    uint8_t family; /* AF_INET, AF_INET6 or AF_UNSPEC */
    uint8_t bytes[16];
};

struct address_text {
    char text[INET6_ADDRSTRLEN];
};

/* Takes a unicast address of `family`, or of either with AF_UNSPEC. */
bool address_parse(const char *text, int family, struct address *address, struct error *error);

struct address address_from_bytes(int family, const void *bytes);
struct address address_from_socket(const struct sockaddr *socket_address);
struct address_text address_format(const struct address *address);
size_t address_length(const struct address *address);
bool address_equal(const struct address *a, const struct address *b);

/* Takes the other if it has none of its own. */
static inline void fill_address(struct address *own, const struct address *other)
{
    *own = own->family ? *own : *other;
}

bool address_is_unicast(const struct address *address);
bool address_is_loopback(const struct address *address);

/* Of IPv6 only. */
bool address_is_link_local(const struct address *address);

/* A BGP identifier is written as an IPv4 address. Any other address gives 0. */
struct address address_from_id(uint32_t id);
uint32_t address_id(const struct address *address);

struct socket_address {
    union {
        struct sockaddr any;
        struct sockaddr_in ipv4;
        struct sockaddr_in6 ipv6;
    };
    socklen_t length;
};

/* `interface` is the scope of a link-local address. */
struct socket_address address_to_socket(const struct address *address, uint16_t port,
                                        uint32_t interface);

bool mac_parse(const char *text, uint8_t mac[static MAC_LENGTH], struct error *error);

struct endpoint {
    char host[256];
    uint16_t port;
};

/* "HOST:PORT" or "[V6]:PORT". The port is optional if `endpoint` already holds one. */
bool endpoint_parse(const char *text, struct endpoint *endpoint, struct error *error);

#endif
