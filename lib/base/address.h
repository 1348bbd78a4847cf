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

bool mac_parse(const char *text, uint8_t mac[static MAC_LENGTH], struct error *error);

struct endpoint {
    char host[256];
    uint16_t port;
};

/* "HOST:PORT" or "[V6]:PORT". The port is optional if `endpoint` already holds one. */
bool endpoint_parse(const char *text, struct endpoint *endpoint, struct error *error);

#endif
