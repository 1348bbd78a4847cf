#include "bgp/attribute_read.h"

#include <string.h>

#include "bgp/as_path.h"
#include "bgp/link_state.h"
#include "bgp/prefix_sid.h"
#include "bgp/tunnel.h"

#define LAST_ORIGIN 2

struct reading {
    struct attribute_reader *reader;
    const struct dialect *dialect;
    bool has_nlri;
    enum family reach_family;
};

/* False if the attribute is malformed. */
typedef bool attribute_taker(const struct reading *reading, struct attribute attribute);

struct rule {
    const char *name;
    uint8_t flags;
    enum damage damage; /* if it is malformed */
    attribute_taker *take;
    uint8_t length, item_length; /* exact, or of each of one or more items; 0 for any */
    bool is_internal;            /* dropped if it comes from another AS */
};

static bool is_found(const struct attribute_reader *reader, unsigned type)
{
    return reader->is_found[type / 64] >> type % 64 & 1;
}

static void complain(struct attribute_reader *reader, enum damage damage, const char *name,
                     const char *fault)
{
    if (damage <= reader->damage)
        return;
    reader->damage = damage;
    error_set(&reader->complaint, "%s %s", name, fault);
}

static bool keep(const struct reading *reading, struct attribute attribute)
{
    attribute_write(&reading->reader->others, &attribute);
    return true;
}

static bool take_field(const struct reading *reading, struct attribute attribute)
{
    struct attribute_fields *fields = &reading->reader->fields;
    if (attribute.type == ORIGIN) {
        fields->origin = cursor_u8(&attribute.value);
        return fields->origin <= LAST_ORIGIN;
    }
    if (attribute.type == NEXT_HOP) {
        fields->next_hop = address_from_bytes(AF_INET, attribute.value.next);
        return address_is_unicast(&fields->next_hop) || reading->dialect->may_lack_next_hop;
    }
    fields->has_med |= attribute.type == MULTI_EXIT_DISC;
    *(attribute.type == MULTI_EXIT_DISC ? &fields->med
      : attribute.type == LOCAL_PREF    ? &fields->local_pref
                                        : &fields->originator_id) = cursor_u32(&attribute.value);
    return true;
}

static bool take_as_path(const struct reading *reading, struct attribute attribute)
{
    return as_path_read(attribute.value, reading->dialect->has_four_byte_as ? 4 : 2,
                        reading->dialect->is_external, &reading->reader->as_path);
}

/* An old speaker that aggregated has made the AS4 attributes stale: RFC 6793 section 4.2.3. */
static bool trusts_as4(const struct reading *reading)
{
    struct cursor aggregator = reading->reader->found[AGGREGATOR].value;
    return !reading->dialect->has_four_byte_as &&
           (!is_found(reading->reader, AGGREGATOR) || !is_found(reading->reader, AS4_AGGREGATOR) ||
            cursor_u16(&aggregator) == AS_TRANS);
}

static bool take_as4_path(const struct reading *reading, struct attribute attribute)
{
    struct buffer path = {0};
    bool ok = as_path_read(attribute.value, 4, true, &path);
    if (ok && trusts_as4(reading) && reading->reader->damage != ROUTES_WITHDRAWN)
        as_path_merge(&reading->reader->as_path, attribute.value);
    buffer_free(&path);
    return ok;
}

/* Kept with a 4-byte AS number. */
static bool take_aggregator(const struct reading *reading, struct attribute attribute)
{
    uint8_t wide[8] = {0};
    size_t length = reading->dialect->has_four_byte_as ? 8 : 6;
    struct cursor as4 = reading->reader->found[AS4_AGGREGATOR].value;
    if (attribute.value.left != length)
        return false;
    if (trusts_as4(reading) && is_found(reading->reader, AS4_AGGREGATOR) && as4.left == sizeof wide)
        attribute.value = as4;
    memcpy(wide + sizeof wide - attribute.value.left, attribute.value.next, attribute.value.left);
    attribute.value = cursor_over(wide, sizeof wide);
    return keep(reading, attribute);
}

static bool take_empty(const struct reading *reading, struct attribute attribute)
{
    return !attribute.value.left && keep(reading, attribute);
}

static bool take_aigp(const struct reading *reading, struct attribute attribute)
{
    const uint8_t *bytes = aigp_metric_in(attribute.value);
    struct cursor metric = cursor_over(bytes, sizeof(uint64_t));
    return bytes && cursor_number(&metric, sizeof(uint64_t)) != UINT64_MAX &&
           keep(reading, attribute);
}

static bool take_prefix_sid(const struct reading *reading, struct attribute attribute)
{
    struct prefix_sid sid;
    if (!prefix_sid_read(attribute.value, &sid) ||
        (!sid.index_offset && family_is_labeled(reading->reach_family)))
        return false;
    keep(reading, attribute);
    struct buffer *others = &reading->reader->others;
    if (sid.index != NONE)
        memset(others->bytes + others->length - attribute.value.left + sid.index_offset, 0,
               sizeof sid.index);
    reading->reader->index = sid.index;
    return true;
}

/* A bad endpoint costs its own TLV; bad framing, or no good TLV, the route: RFC 9012 section 13. */
static bool take_tunnels(const struct reading *reading, struct attribute attribute)
{
    struct buffer valid = {0};
    struct tunnel tunnel;
    bool needs_endpoints = reading->has_nlri || family_in(PREFIX_FAMILIES, reading->reach_family);
    while (attribute.value.left && tunnel_read(&attribute.value, &tunnel))
        if (tunnel.is_valid || !needs_endpoints)
            buffer_append(&valid, tunnel.bytes.next, tunnel.bytes.left);
    bool ok = !attribute.value.failed && valid.length;
    attribute.value = cursor_over(valid.bytes, valid.length);
    ok = ok && keep(reading, attribute);
    buffer_free(&valid);
    return ok;
}

/* It means nothing on a prefix. Only its framing is checked: RFC 9552 section 8.2.2. */
static bool take_link_state(const struct reading *reading, struct attribute attribute)
{
    return reading->reach_family != LINK_STATE || reading->has_nlri ||
           (link_state_is_framed(attribute.value) && keep(reading, attribute));
}

#define PASSED_ON (OPTIONAL | TRANSITIVE)

static const struct rule RULES[UINT8_MAX + 1] = {
    [ORIGIN] = {"ORIGIN", TRANSITIVE, ROUTES_WITHDRAWN, take_field, 1},
    [AS_PATH] = {"AS_PATH", TRANSITIVE, ROUTES_WITHDRAWN, take_as_path},
    [NEXT_HOP] = {"NEXT_HOP", TRANSITIVE, ROUTES_WITHDRAWN, take_field, 4},
    [MULTI_EXIT_DISC] = {"MULTI_EXIT_DISC", OPTIONAL, ROUTES_WITHDRAWN, take_field, 4},
    [LOCAL_PREF] = {"LOCAL_PREF", TRANSITIVE, ROUTES_WITHDRAWN, take_field, 4, 0, true},
    [ATOMIC_AGGREGATE] = {"ATOMIC_AGGREGATE", TRANSITIVE, ATTRIBUTE_DISCARDED, take_empty},
    [AGGREGATOR] = {"AGGREGATOR", PASSED_ON, ATTRIBUTE_DISCARDED, take_aggregator},
    [COMMUNITIES] = {"COMMUNITIES", PASSED_ON, ROUTES_WITHDRAWN, keep, 0, 4},
    [ORIGINATOR_ID] = {"ORIGINATOR_ID", OPTIONAL, ROUTES_WITHDRAWN, take_field, 4, 0, true},
    [CLUSTER_LIST] = {"CLUSTER_LIST", OPTIONAL, ROUTES_WITHDRAWN, keep, 0, 4, true},
    [MP_REACH_NLRI] = {"MP_REACH_NLRI", OPTIONAL, ROUTES_WITHDRAWN},
    [MP_UNREACH_NLRI] = {"MP_UNREACH_NLRI", OPTIONAL, ROUTES_WITHDRAWN},
    [EXTENDED_COMMUNITIES] = {"EXTENDED_COMMUNITIES", PASSED_ON, ROUTES_WITHDRAWN, keep, 0, 8},
    [AS4_PATH] = {"AS4_PATH", PASSED_ON, ATTRIBUTE_DISCARDED, take_as4_path},
    [AS4_AGGREGATOR] = {"AS4_AGGREGATOR", PASSED_ON, ATTRIBUTE_DISCARDED, NULL, 8},
    [TUNNEL_ENCAPSULATION] = {"TUNNEL_ENCAPSULATION", PASSED_ON, ROUTES_WITHDRAWN, take_tunnels},
    [IPV6_EXTENDED_COMMUNITIES] = {"IPV6_EXTENDED_COMMUNITIES", PASSED_ON, ROUTES_WITHDRAWN, keep,
                                   0, 20},
    [AIGP] = {"AIGP", OPTIONAL, ATTRIBUTE_DISCARDED, take_aigp},
    [LINK_STATE_ATTRIBUTE] = {"BGP-LS attribute", OPTIONAL, ATTRIBUTE_DISCARDED, take_link_state},
    [LARGE_COMMUNITIES] = {"LARGE_COMMUNITIES", PASSED_ON, ROUTES_WITHDRAWN, keep, 0, 12},
    [PREFIX_SID] = {"Prefix-SID", PASSED_ON, ATTRIBUTE_DISCARDED, take_prefix_sid},
};

static void take(const struct reading *reading, struct attribute attribute)
{
    const struct rule *rule = &RULES[attribute.type];
    size_t length = attribute.value.left;
    if (!rule->name) {
        attribute.flags |= PARTIAL;
        if (attribute.flags & TRANSITIVE)
            keep(reading, attribute);
        return;
    }
    if ((rule->is_internal && reading->dialect->is_external) ||
        (attribute.type == NEXT_HOP && !reading->has_nlri))
        return;
    bool is_shaped = (attribute.flags & PASSED_ON) == rule->flags &&
                     (!rule->length || length == rule->length) &&
                     (!rule->item_length || (length && length % rule->item_length == 0));
    attribute.flags &= rule->flags == PASSED_ON ? PASSED_ON | PARTIAL : PASSED_ON;
    if (!is_shaped || (rule->take && !rule->take(reading, attribute)))
        complain(reading->reader, rule->damage, rule->name, "is malformed");
}

static bool find_attributes(struct attribute_reader *reader, struct cursor list,
                            struct notice *notice)
{
    struct attribute attribute = {0};
    for (struct cursor whole = list; attribute_next(&list, &attribute); whole = list) {
        unsigned type = attribute.type;
        if (is_found(reader, type) && (type == MP_REACH_NLRI || type == MP_UNREACH_NLRI))
            return refuse(notice, BAD_ATTRIBUTE_LIST,
                          "an UPDATE has MP_REACH_NLRI or MP_UNREACH_NLRI twice");
        if (!RULES[type].name && !(attribute.flags & OPTIONAL)) {
            *notice = (struct notice){UNKNOWN_WELL_KNOWN,
                                      "an UPDATE has an unknown attribute that is not optional",
                                      cursor_over(whole.next, whole.left - list.left)};
            return false;
        }
        if (!is_found(reader, type))
            reader->found[type] = attribute;
        reader->is_found[type / 64] |= UINT64_C(1) << type % 64;
        reader->count++;
    }
    if (list.failed && (attribute.type == MP_REACH_NLRI || attribute.type == MP_UNREACH_NLRI) &&
        attribute.value.failed)
        return refuse(notice, BAD_ATTRIBUTE_LIST, "an UPDATE's routes are cut short");
    if (list.failed)
        complain(reader, ROUTES_WITHDRAWN, "an attribute", "runs past the end of the list");
    return true;
}

static struct cursor value_of(const struct attribute_reader *reader, enum attribute_type type)
{
    return is_found(reader, type) ? reader->found[type].value : (struct cursor){.failed = true};
}

bool attributes_read(struct attribute_reader *reader, struct cursor list,
                     const struct dialect *dialect, bool has_nlri, struct notice *notice)
{
    reader->fields = (struct attribute_fields){.local_pref = DEFAULT_LOCAL_PREF};
    reader->as_path.length = reader->others.length = 0;
    reader->index = NONE;
    reader->count = 0;
    reader->damage = UNDAMAGED;
    memset(reader->is_found, 0, sizeof reader->is_found);
    if (!find_attributes(reader, list, notice))
        return false;
    reader->reach = value_of(reader, MP_REACH_NLRI);
    reader->unreach = value_of(reader, MP_UNREACH_NLRI);

    struct cursor reach = reader->reach;
    unsigned afi = cursor_u16(&reach);
    struct reading reading = {reader, dialect, has_nlri, family_from_wire(afi, cursor_u8(&reach))};
    for (unsigned word = 0; word < 4; word++)
        for (uint64_t bits = reader->is_found[word]; bits; bits &= bits - 1)
            take(&reading, reader->found[64 * word + (unsigned)ffsll((long long)bits) - 1]);

    unsigned last_needed = has_nlri && !dialect->may_lack_next_hop ? NEXT_HOP
                           : has_nlri || !reader->reach.failed     ? AS_PATH
                                                                   : 0;
    for (unsigned type = ORIGIN; type <= last_needed; type++)
        if (!is_found(reader, type))
            complain(reader, ROUTES_WITHDRAWN, RULES[type].name, "is missing");
    /* With no route to withdraw, the routes may be hidden in the damage: section 5.2. */
    return reader->damage != ROUTES_WITHDRAWN || last_needed ||
           refuse(notice, BAD_ATTRIBUTE_LIST, "an UPDATE has bad attributes and announces nothing");
}

void attribute_reader_free(struct attribute_reader *reader)
{
    buffer_free(&reader->as_path);
    buffer_free(&reader->others);
}
