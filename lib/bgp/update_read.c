#include "bgp/update_read.h"

#include <string.h>

#define IPV6_LENGTH 16

static bool add_list(struct update *update, enum family family, bool is_withdrawal,
                     struct cursor bytes, struct notice *notice)
{
    if (!bytes.left || !family_in(update->dialect->families, family))
        return true;
    struct nlri nlri;
    for (struct cursor rest = bytes; rest.left;)
        if (!nlri_read(&rest, family, update->dialect, is_withdrawal, &nlri))
            return refuse(notice, BAD_NETWORK, "an UPDATE has a malformed prefix");
    const struct attribute_reader *reader = &update->attributes;
    update->lists[update->list_count++] = (struct nlri_list){
        family,
        is_withdrawal,
        bytes,
        {reader->fields, cursor_over(reader->as_path.bytes, reader->as_path.length),
         cursor_over(reader->others.bytes, reader->others.length)},
    };
    return true;
}

static bool add_unreach(struct update *update, bool is_alone, struct notice *notice)
{
    struct cursor value = update->attributes.unreach;
    if (value.failed)
        return true;
    unsigned afi = cursor_u16(&value);
    enum family family = family_from_wire(afi, cursor_u8(&value));
    if (value.failed)
        return refuse(notice, BAD_OPTIONAL_ATTRIBUTE, "an UPDATE's MP_UNREACH_NLRI is cut short");
    if (is_alone && !value.left)
        update->end_of_rib = family;
    return add_list(update, family, true, value, notice);
}

/* One address, or for IPv6 a global and a link-local one: RFC 2545, RFC 8950. */
static void read_next_hop(struct cursor hop, struct attribute_fields *fields)
{
    fields->next_hop = address_from_bytes(hop.left == 4 ? AF_INET : AF_INET6, hop.next);
    if (hop.left > IPV6_LENGTH)
        fields->link_local = address_from_bytes(AF_INET6, hop.next + IPV6_LENGTH);
    if (!address_is_link_local(&fields->link_local))
        fields->link_local = (struct address){0};
    if (!address_is_unicast(&fields->next_hop) && fields->link_local.family)
        fields->next_hop = fields->link_local;
}

static bool add_reach(struct update *update, struct notice *notice)
{
    struct cursor value = update->attributes.reach;
    if (value.failed)
        return true;
    unsigned afi = cursor_u16(&value), lists = update->list_count;
    enum family family = family_from_wire(afi, cursor_u8(&value));
    struct cursor hop = cursor_part(&value, cursor_u8(&value));
    cursor_u8(&value);
    if (value.failed)
        return refuse(notice, BAD_OPTIONAL_ATTRIBUTE, "an UPDATE's MP_REACH_NLRI is cut short");
    if (!family_in(update->dialect->families, family))
        return true;
    if (hop.left != IPV6_LENGTH && hop.left != (size_t)2 * IPV6_LENGTH &&
        (hop.left != 4 || family_is_ipv6(family)))
        return refuse(notice, BAD_OPTIONAL_ATTRIBUTE, "an UPDATE's next hop has a bad length");
    if (!add_list(update, family, false, value, notice))
        return false;
    if (update->list_count > lists)
        read_next_hop(hop, &update->lists[lists].attributes.fields);
    return true;
}

bool update_read(struct update *update, struct cursor body, const struct dialect *dialect,
                 struct notice *notice)
{
    update->dialect = dialect;
    update->list_count = update->next_list = 0;
    update->end_of_rib = FAMILY_COUNT;
    struct cursor withdrawn = cursor_part(&body, cursor_u16(&body));
    struct cursor attributes = cursor_part(&body, cursor_u16(&body));
    if (body.failed)
        return refuse(notice, BAD_ATTRIBUTE_LIST, "an UPDATE's parts are longer than it is");
    bool has_classic_routes = withdrawn.left || body.left;
    if (!has_classic_routes && !attributes.left)
        update->end_of_rib = IPV4_UNICAST;
    bool ok = attributes_read(&update->attributes, attributes, dialect, body.left > 0, notice) &&
              add_list(update, IPV4_UNICAST, true, withdrawn, notice) &&
              add_unreach(update, !has_classic_routes && update->attributes.count == 1, notice) &&
              add_reach(update, notice) && add_list(update, IPV4_UNICAST, false, body, notice);
    update->list_count = ok ? update->list_count : 0;
    return ok;
}

bool update_next(struct update *update, struct route_change *change)
{
    while (update->next_list < update->list_count && !update->lists[update->next_list].bytes.left)
        update->next_list++;
    if (update->next_list >= update->list_count)
        return false;
    struct nlri_list *list = &update->lists[update->next_list];
    bool is_gone = list->is_withdrawal || update->attributes.damage == ROUTES_WITHDRAWN;
    change->family = list->family;
    change->attributes = is_gone ? NULL : &list->attributes;
    change->index = is_gone ? NONE : update->attributes.index;
    return nlri_read(&list->bytes, list->family, update->dialect, list->is_withdrawal,
                     &change->nlri);
}

void update_free(struct update *update)
{
    attribute_reader_free(&update->attributes);
}
