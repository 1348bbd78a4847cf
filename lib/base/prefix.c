#include "base/prefix.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/units.h"

bool prefix_parse(const char *text, struct prefix *prefix, struct error *error)
{
    char front[INET6_ADDRSTRLEN];
    size_t split = strcspn(text, "/");
    snprintf(front, sizeof front, "%.*s", (int)split, text);
    struct address address = {.family = strchr(front, ':') ? AF_INET6 : AF_INET};
    uint64_t length = 8 * address_length(&address);
    if (split >= sizeof front || inet_pton(address.family, front, address.bytes) != 1 ||
        (text[split] && !parse_whole(text + split + 1, 0, length, &length, error)))
        return FAIL(error, "\"%s\" is not a prefix such as 192.0.2.0/24", text);
    *prefix = prefix_of(&address, (unsigned)length);
    return address_equal(&address, &prefix->address) ||
           FAIL(error, "\"%s\" has bits set past its length; did you mean %s?", text,
                prefix_format(prefix).text);
}

struct prefix_text prefix_format(const struct prefix *prefix)
{
    struct prefix_text result;
    snprintf(result.text, sizeof result.text, "%s/%u", address_format(&prefix->address).text,
             prefix->length);
    return result;
}

struct prefix prefix_of(const struct address *address, unsigned length)
{
    struct prefix prefix = {{address->family}, (uint8_t)length};
    memcpy(prefix.address.bytes, address->bytes, (length + 7) / 8);
    if (length % 8)
        prefix.address.bytes[length / 8] &= (uint8_t)(0xff00 >> length % 8);
    return prefix;
}

struct prefix host_prefix(const struct address *address)
{
    return (struct prefix){*address, (uint8_t)(8 * address_length(address))};
}

bool prefix_is_host(const struct prefix *prefix)
{
    return prefix->length == 8 * address_length(&prefix->address);
}

bool prefix_covers(const struct prefix *outer, const struct prefix *inner)
{
    struct prefix cut = prefix_of(&inner->address, outer->length);
    return outer->length <= inner->length && address_equal(&cut.address, &outer->address);
}

int prefix_compare(const struct prefix *a, const struct prefix *b)
{
    return memcmp(a, b, sizeof *a);
}

void prefix_list_add(struct prefix_list *list, const struct prefix *prefix)
{
    list->items = array_reserve(list->items, &list->capacity, list->count + 1, sizeof *prefix);
    list->items[list->count++] = *prefix;
}

bool prefix_list_covers(const struct prefix_list *list, const struct prefix *prefix)
{
    for (size_t i = 0; i < list->count; i++)
        if (prefix_covers(&list->items[i], prefix))
            return true;
    return false;
}
