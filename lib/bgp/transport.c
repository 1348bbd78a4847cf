#include "bgp/transport.h"

#include <errno.h>
#include <ifaddrs.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>
#include <string.h>
#include <unistd.h>

#define FULL_TTL 255

static bool set_option(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof value) == 0;
}

static bool set_ip_option(int fd, int family, int ipv4_name, int ipv6_name, int value)
{
    return family == AF_INET ? set_option(fd, IPPROTO_IP, ipv4_name, value)
                             : set_option(fd, IPPROTO_IPV6, ipv6_name, value);
}

/* A full TTL passes any peer's TTL security, and reaches a peer that is several hops away. */
static int open_socket(int family)
{
    int fd = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0) {
        set_ip_option(fd, family, IP_TTL, IPV6_UNICAST_HOPS, FULL_TTL);
        set_ip_option(fd, family, IP_TOS, IPV6_TCLASS, IPTOS_PREC_INTERNETCONTROL);
        set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    }
    return fd;
}

static bool set_password(int fd, const struct peer_config *peer, struct error *error)
{
    struct tcp_md5sig key = {.tcpm_keylen = (uint16_t)strlen(peer->password)};
    struct socket_address address = address_to_socket(&peer->address, 0, 0);
    memcpy(&key.tcpm_addr, &address, address.length);
    memcpy(key.tcpm_key, peer->password, key.tcpm_keylen);
    return !key.tcpm_keylen || setsockopt(fd, IPPROTO_TCP, TCP_MD5SIG, &key, sizeof key) == 0 ||
           FAIL(error, "cannot set a TCP MD5 password: %s", strerror(errno));
}

static bool limit_hops(int fd, const struct peer_config *peer, struct error *error)
{
    return !peer->most_hops ||
           set_ip_option(fd, peer->address.family, IP_MINTTL, IPV6_MINHOPCOUNT,
                         FULL_TTL + 1 - (int)peer->most_hops) ||
           FAIL(error, "cannot set TTL security: %s", strerror(errno));
}

static int close_unless(bool ok, int fd)
{
    if (!ok && fd >= 0)
        close(fd);
    return ok ? fd : -1;
}

int transport_listen(const struct speaker_config *config, int family, struct error *error)
{
    struct address address = config->listen_address;
    address.family = (uint8_t)family;
    struct socket_address local = address_to_socket(&address, config->listen_port, 0);
    int fd = open_socket(family);
    bool ok = true;
    for (size_t i = 0; ok && fd >= 0 && i < config->peer_count; i++)
        ok =
            config->peers[i].address.family != family || set_password(fd, &config->peers[i], error);
    ok = ok && ((fd >= 0 && set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1) &&
                 (family == AF_INET || set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1)) &&
                 bind(fd, &local.any, local.length) == 0 && listen(fd, SOMAXCONN) == 0) ||
                FAIL(error, "cannot listen for BGP on %s port %u: %s",
                     address_format(&address).text, config->listen_port, strerror(errno)));
    return close_unless(ok, fd);
}

int transport_connect(const struct peer_config *peer, struct error *error)
{
    uint32_t interface = *peer->interface ? if_nametoindex(peer->interface) : 0;
    struct socket_address remote = address_to_socket(&peer->address, peer->port, interface);
    struct socket_address local = address_to_socket(&peer->local_address, 0, interface);
    int fd = open_socket(peer->address.family);
    bool ok = (fd >= 0 || FAIL(error, "cannot open a socket: %s", strerror(errno))) &&
              (!*peer->interface ||
               setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, peer->interface,
                          (socklen_t)strlen(peer->interface)) == 0 ||
               FAIL(error, "cannot use %s: %s", peer->interface, strerror(errno))) &&
              (!peer->local_address.family || bind(fd, &local.any, local.length) == 0 ||
               FAIL(error, "cannot connect from %s: %s", address_format(&peer->local_address).text,
                    strerror(errno))) &&
              set_password(fd, peer, error) && limit_hops(fd, peer, error) &&
              (connect(fd, &remote.any, remote.length) == 0 || errno == EINPROGRESS ||
               FAIL(error, "cannot connect: %s", strerror(errno)));
    return close_unless(ok, fd);
}

int transport_accept(int listener, const struct speaker_config *config, size_t *peer,
                     struct error *error)
{
    struct socket_address remote = {.length = sizeof remote.ipv6};
    int fd = accept4(listener, &remote.any, &remote.length, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0)
        return close_unless(FAIL(error, "cannot accept a connection: %s", strerror(errno)), fd);
    struct address address = address_from_socket(&remote.any);
    for (*peer = 0; *peer < config->peer_count; ++*peer) {
        const struct peer_config *known = &config->peers[*peer];
        if (address_equal(&known->address, &address) &&
            (!address_is_link_local(&address) ||
             if_nametoindex(known->interface) == remote.ipv6.sin6_scope_id))
            return close_unless(limit_hops(fd, known, error), fd);
    }
    error_set(error, "refused a BGP connection from %s, which is no peer",
              address_format(&address).text);
    return close_unless(false, fd);
}

struct local_end transport_local_end(int fd)
{
    struct socket_address local = {.length = sizeof local.ipv6};
    getsockname(fd, &local.any, &local.length);
    struct local_end end = {address_from_socket(&local.any)};
    end.interface = address_is_link_local(&end.address) ? local.ipv6.sin6_scope_id : 0;
    *(end.address.family == AF_INET ? &end.ipv4 : &end.ipv6) = end.address;

    struct ifaddrs *all = NULL;
    if (getifaddrs(&all) != 0)
        return end;
    for (const struct ifaddrs *entry = all; entry && !end.interface; entry = entry->ifa_next) {
        struct address address = address_from_socket(entry->ifa_addr);
        if (address_equal(&address, &end.address))
            end.interface = if_nametoindex(entry->ifa_name);
    }
    char name[IF_NAMESIZE] = "";
    if_indextoname(end.interface, name);
    for (const struct ifaddrs *entry = all; entry; entry = entry->ifa_next) {
        struct address address = address_from_socket(entry->ifa_addr);
        struct address *slot = address.family == AF_INET ? &end.ipv4 : &end.ipv6;
        if (!slot->family && !strcmp(entry->ifa_name, name) && !address_is_link_local(&address) &&
            !address_is_loopback(&address))
            *slot = address;
    }
    freeifaddrs(all);
    return end;
}
