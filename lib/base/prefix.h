/* An IP prefix. Bits past the length are zero, so equal prefixes have equal bytes. */
#ifndef BASE_PREFIX_H
#define BASE_PREFIX_H

#include "base/address.h"

struct prefix {
    struct address address;
    uint8_t length;
};

struct prefix_text {
    char text[INET6_ADDRSTRLEN + 4];
};

/* Without "/LENGTH" it is the one address. */
bool prefix_parse(const char *text, struct prefix *prefix, struct error *error);
struct prefix_text prefix_format(const struct prefix *prefix);

/* The prefix of that length which holds the address. */
struct prefix prefix_of(const struct address *address, unsigned length);
struct prefix host_prefix(const struct address *address);
bool prefix_is_host(const struct prefix *prefix);
bool prefix_covers(const struct prefix *outer, const struct prefix *inner);

/* By family, address and length. */
int prefix_compare(const struct prefix *a, const struct prefix *b);

/* Starts zeroed. */
struct prefix_list {
    struct prefix *items;
    size_t count, capacity;
};

void prefix_list_add(struct prefix_list *list, const struct prefix *prefix);
bool prefix_list_covers(const struct prefix_list *list, const struct prefix *prefix);

#endif
