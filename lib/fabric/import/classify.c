/*
 * Tells hosts from switches, and management from the fabric, where no file says. The order of the
 * clues is in spinewalk-cabling(5).
 */
#include <ctype.h>
#include <string.h>

#include "base/json.h"
#include "base/listing.h"
#include "base/log.h"
#include "fabric/import/cabling.h"
#include "fabric/import/vocabulary.h"

/* Of a device's cables, but for those that are plainly for management. */
struct clues {
    uint32_t cables, switch_ports, swp_ports, nic_ports, far_switch_ports;
    uint32_t neighbour; /* its only one, if it has cables; else NONE */
    uint32_t managed_switches, linked_switches;
};

static void mark_management(json_t *fields)
{
    if (!json_object_get(fields, "management") && !json_object_get(fields, "probe"))
        put_flag(fields, "management", true);
}

static enum device_kind kind_meant(struct meaning meaning)
{
    return meaning.says_host == meaning.says_switch ? DEVICE_UNKNOWN
           : meaning.says_host                      ? DEVICE_HOST
                                                    : DEVICE_SWITCH;
}

static void take_meaning(struct device *device, struct meaning meaning)
{
    device->kind = kind_meant(meaning) ? kind_meant(meaning) : device->kind;
    put_text(device->fields, "role", meaning.role);
    if (meaning.says_management)
        mark_management(device->fields);
}

void describe_device_by_group(struct device *device, const char *group)
{
    enum device_kind own = kind_meant(meaning_of(get_text(device->fields, "name")));
    own = own || device->hint != DEVICE_SWITCH ? own : DEVICE_SWITCH;
    if (!own || !kind_meant(meaning_of(group)) || own == kind_meant(meaning_of(group)))
        take_meaning(device, meaning_of(group));
}

void describe_device(struct device *device, const char *role)
{
    put_text(device->fields, "role", role);
    take_meaning(device, meaning_of(role));
    /* As in "storage leaf". */
    if (!device->kind && meaning_of(role).says_switch)
        device->kind = DEVICE_SWITCH;
}

static enum port_style style_at(const struct wire *wire, int end)
{
    return port_style(get_text(wire->sides[end], "port"));
}

static bool is_in_fabric(const struct cabling *cabling, const struct wire *wire)
{
    return !is_marked(wire->fields) && !is_marked(cabling->devices[wire->ends[0]].fields) &&
           !is_marked(cabling->devices[wire->ends[1]].fields);
}

static void gather_clues(struct cabling *cabling, struct clues *clues)
{
    for (uint32_t w = 0; w < cabling->wire_count; w++) {
        const struct wire *wire = &cabling->wires[w];
        enum port_style styles[] = {style_at(wire, 0), style_at(wire, 1)};
        if (styles[0] == PORT_MANAGEMENT || styles[1] == PORT_MANAGEMENT)
            mark_management(wire->fields);
        for (int end = 0; end < 2; end++) {
            struct clues *own = &clues[wire->ends[end]];
            own->switch_ports += styles[end] == PORT_SWITCH;
            own->swp_ports +=
                !strncasecmp(get_text(wire->sides[end], "port"), "swp", strlen("swp"));
            if (!is_in_fabric(cabling, wire) &&
                !is_marked(cabling->devices[wire->ends[end]].fields))
                continue;
            own->neighbour =
                !own->cables++ || own->neighbour == wire->ends[!end] ? wire->ends[!end] : NONE;
            own->nic_ports += styles[end] == PORT_NIC;
            own->far_switch_ports += styles[!end] == PORT_SWITCH;
        }
    }
}

static enum device_kind kind_by_own_clues(const struct cabling *cabling, uint32_t id,
                                          const struct clues *own)
{
    const struct device *device = &cabling->devices[id];
    enum device_kind by_name =
        own->swp_ports ? DEVICE_SWITCH : kind_meant(meaning_of(device_name(cabling, id)));
    if (device->kind || by_name || device->hint)
        return device->kind ? device->kind : by_name ? by_name : device->hint;
    if (own->switch_ports || json_object_get(device->fields, "loopback") ||
        json_object_get(device->fields, "index") || json_object_get(device->fields, "sid6"))
        return DEVICE_SWITCH;
    bool has_address =
        json_object_get(device->fields, "address") || json_object_get(device->fields, "address6");
    return has_address || (own->cables && own->nic_ports == own->cables &&
                           own->far_switch_ports == own->cables)
               ? DEVICE_HOST
               : DEVICE_UNKNOWN;
}

/* What hangs off one switch alone can carry no one else's traffic. */
static bool is_stub(const struct cabling *cabling, const struct clues *clues, uint32_t id)
{
    uint32_t other = clues[id].cables ? clues[id].neighbour : NONE;
    return other != NONE && other != id &&
           (cabling->devices[other].kind ? cabling->devices[other].kind == DEVICE_SWITCH
                                         : clues[other].neighbour == NONE);
}

static void decide_kinds(struct cabling *cabling, const struct clues *clues, json_t *hosts,
                         json_t *switches)
{
    uint32_t count = cabling->names.count;
    enum device_kind *kinds = xcalloc(count, sizeof *kinds);
    bool *is_stated = xcalloc(count, sizeof *is_stated);
    for (uint32_t d = 0; d < count; d++) {
        is_stated[d] = cabling->devices[d].kind;
        cabling->devices[d].kind = kind_by_own_clues(cabling, d, &clues[d]);
    }
    for (uint32_t d = 0; d < count; d++)
        kinds[d] = cabling->devices[d].kind     ? cabling->devices[d].kind
                   : is_stub(cabling, clues, d) ? DEVICE_HOST
                                                : DEVICE_SWITCH;
    for (uint32_t d = 0; d < count; d++) {
        struct device *device = &cabling->devices[d];
        if (!device->kind && kinds[d] == DEVICE_SWITCH && !is_marked(device->fields))
            json_array_append_new(switches, json_string(device_name(cabling, d)));
        device->kind = kinds[d];
        if (!is_stated[d] && kinds[d] == DEVICE_HOST && !is_marked(device->fields))
            json_array_append_new(hosts, json_string(device_name(cabling, d)));
        if (!json_object_get(device->fields, "role"))
            put_text(device->fields, "role", meaning_of(device_name(cabling, d)).role);
    }
    free(kinds);
    free(is_stated);
}

/* On a switch whose other ports are named otherwise, eth0 or em0 is for management. */
static bool is_management_port(const struct wire *wire, int end, const struct clues *own)
{
    const char *port = get_text(wire->sides[end], "port");
    return style_at(wire, end) == PORT_MANAGEMENT ||
           ((!strcasecmp(port, "eth0") || !strcasecmp(port, "em0")) &&
            (own->switch_ports || (own->cables == 1 && own->far_switch_ports)));
}

static void find_management_cables(struct cabling *cabling, struct clues *clues)
{
    for (uint32_t w = 0; w < cabling->wire_count; w++) {
        const struct wire *wire = &cabling->wires[w];
        bool is_switch[2], is_managed[2];
        for (int end = 0; end < 2; end++) {
            is_switch[end] = cabling->devices[wire->ends[end]].kind == DEVICE_SWITCH;
            is_managed[end] =
                is_switch[end] && is_management_port(wire, end, &clues[wire->ends[end]]);
            if (is_managed[end])
                mark_management(wire->fields);
        }
        for (int end = 0; end < 2; end++) {
            clues[wire->ends[!end]].managed_switches += is_managed[end] && !is_managed[!end];
            clues[wire->ends[!end]].linked_switches +=
                is_switch[end] && is_in_fabric(cabling, wire) &&
                !meaning_of(device_name(cabling, wire->ends[end])).says_management;
        }
    }
}

/* A slip in one place would otherwise make a second device, with that cable alone. */
static bool refuse_twins(const struct cabling *cabling, struct error *error)
{
    struct intern folded = {0};
    struct id_list firsts = {0};
    bool ok = true;
    for (uint32_t d = 0, id; ok && d < cabling->names.count; d++) {
        char *name = xstrdup(device_name(cabling, d));
        for (char *letter = name; *letter; letter++)
            *letter = (char)tolower((unsigned char)*letter);
        if (intern_add(&folded, name, strlen(name), &id)) {
            id_list_add(&firsts, d);
        } else if (id < firsts.count) {
            error_set(error,
                      "\"%s\" and \"%s\" differ only in letter case; if they are one device, spell "
                      "it one way",
                      device_name(cabling, firsts.ids[id]), device_name(cabling, d));
            ok = fail_from(cabling->devices[d].provenance, error);
        }
        free(name);
    }
    intern_free(&folded);
    id_list_free(&firsts);
    return ok;
}

static void point_out_domains(const struct cabling *cabling)
{
    for (uint32_t d = 0; d < cabling->names.count; d++) {
        const char *name = device_name(cabling, d), *dot = strchr(name, '.');
        char *start = dot && isalpha((unsigned char)dot[1])
                          ? allocated(strndup(name, (size_t)(dot - name)))
                          : NULL;
        if (start && cabling_find(cabling, start) != NONE)
            log_warning(
                "%s: \"%s\" and \"%s\" count as two devices; if they are one, spell it one way",
                cabling->name, start, name);
        free(start);
    }
}

/* Releases the names. */
static void own_up(const struct cabling *cabling, const char *what, json_t *names)
{
    char *text = printed(print_names, names);
    if (json_array_size(names))
        log_info("%s: taken for %s, unless an --overlay says otherwise: %s", cabling->name, what,
                 text);
    free(text);
    json_decref(names);
}

static void suppose_management(struct cabling *cabling, uint32_t id, json_t *names)
{
    json_t *fields = cabling->devices[id].fields;
    bool was_marked = is_marked(fields);
    mark_management(fields);
    if (!was_marked && is_marked(fields))
        json_array_append_new(names, json_string(device_name(cabling, id)));
}

/* A mgmt-leaf with links to the spines is the leaf of a rack of management servers. */
static bool serves_management(const struct cabling *cabling, uint32_t id, const struct clues *own)
{
    if (meaning_of(device_name(cabling, id)).says_management && !own->linked_switches)
        return true;
    return own->managed_switches > 2 * own->linked_switches &&
           !meaning_of(get_text(cabling->devices[id].fields, "role")).role;
}

bool cabling_classify(struct cabling *cabling, struct error *error)
{
    if (!cabling->names.count && !cabling->is_explicit)
        return FAIL(error, "%s: there is no device in it", cabling->name);
    if (cabling->is_explicit) {
        for (uint32_t d = 0; d < cabling->names.count; d++)
            cabling->devices[d].kind =
                cabling->devices[d].kind ? cabling->devices[d].kind : DEVICE_SWITCH;
        return true;
    }
    if (!refuse_twins(cabling, error))
        return false;
    point_out_domains(cabling);
    struct clues *clues = xcalloc(cabling->names.count, sizeof *clues);
    json_t *hosts = json_array(), *switches = json_array(), *management = json_array();
    for (uint32_t d = 0; d < cabling->names.count; d++) {
        struct meaning meaning = meaning_of(device_name(cabling, d));
        if (meaning.says_management && !meaning.role &&
            !json_object_get(cabling->devices[d].fields, "role"))
            suppose_management(cabling, d, management);
    }
    gather_clues(cabling, clues);
    decide_kinds(cabling, clues, hosts, switches);
    find_management_cables(cabling, clues);
    for (uint32_t d = 0; d < cabling->names.count; d++)
        if (serves_management(cabling, d, &clues[d]))
            suppose_management(cabling, d, management);
    own_up(cabling, "hosts", hosts);
    own_up(cabling, "switches", switches);
    own_up(cabling, "management", management);
    free(clues);
    return true;
}
