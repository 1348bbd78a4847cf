#include "probe/flowlet.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/id_list.h"
#include "base/intern.h"
#include "base/memory.h"
#include "base/rng.h"
#include "base/table.h"

/* What marks our filter among an interface's others. */
#define FILTER_PRIORITY 212
#define FILTER_HANDLE 0x5357

/* Made from flowlet.bpf.c by the build. */
extern const unsigned char EMBEDDED_FLOWLET_BPF_O[];
extern const size_t EMBEDDED_FLOWLET_BPF_O_SIZE;

struct entry {
    struct flowlet_key key;
    bool is_wanted;
    uint64_t content;
};

struct known_way {
    struct flowlet_way way;
    __u32 number;
};

struct flowlets {
    struct bpf_object *object;
    int program, prefix_map, way_map;
    struct table entries;
    struct table ways; /* kept for good: there are only as many as the fabric has had */
    struct id_list attached;
};

bool flowlets_check_built(struct error *error)
{
    (void)error;
    return true;
}

static int map_named(const struct flowlets *flowlets, const char *name)
{
    return bpf_object__find_map_fd_by_name(flowlets->object, name);
}

/* libbpf warns at length of what is no error, so it speaks only while it loads. */
__attribute__((format(printf, 2, 0))) static int
print_warning(enum libbpf_print_level level, const char *format, va_list arguments)
{
    return level == LIBBPF_WARN ? vfprintf(stderr, format, arguments) : 0;
}

struct flowlets *flowlets_open(enum flowlet_unit unit, int64_t gap_ns, struct error *error)
{
    struct flowlets *flowlets = xcalloc(1, sizeof *flowlets);
    struct flowlet_settings settings = {(__u64)gap_ns, unit, (__u32)scramble((uint64_t)wall_ns())};
    libbpf_set_print(print_warning);
    flowlets->object =
        bpf_object__open_mem(EMBEDDED_FLOWLET_BPF_O, EMBEDDED_FLOWLET_BPF_O_SIZE, NULL);
    if (!flowlets->object || bpf_object__load(flowlets->object) ||
        bpf_map_update_elem(map_named(flowlets, "settings"), &(__u32){0}, &settings, BPF_ANY)) {
        error_set(error, "cannot load the eBPF program: %s%s", strerror(errno),
                  errno == EPERM || errno == EACCES ? "; loading needs CAP_BPF, CAP_PERFMON and "
                                                      "CAP_NET_ADMIN, outside any user namespace"
                                                    : "");
        flowlets_close(flowlets);
        return NULL;
    }
    libbpf_set_print(NULL);
    flowlets->program = bpf_program__fd(bpf_object__next_program(flowlets->object, NULL));
    flowlets->prefix_map = map_named(flowlets, "prefixes");
    flowlets->way_map = map_named(flowlets, "ways");
    return flowlets;
}

void flowlets_close(struct flowlets *flowlets)
{
    if (!flowlets)
        return;
    bpf_object__close(flowlets->object);
    table_free(&flowlets->entries);
    table_free(&flowlets->ways);
    id_list_free(&flowlets->attached);
    free(flowlets);
}

/* libbpf wants the padding of both zeroed. */
struct filter {
    struct bpf_tc_hook hook;
    struct bpf_tc_opts options;
};

static void name_filter(struct filter *filter, uint32_t interface)
{
    memset(filter, 0, sizeof *filter);
    filter->hook.sz = sizeof filter->hook;
    filter->hook.ifindex = (int)interface;
    filter->hook.attach_point = BPF_TC_EGRESS;
    filter->options.sz = sizeof filter->options;
    filter->options.handle = FILTER_HANDLE;
    filter->options.priority = FILTER_PRIORITY;
}

static bool attach(struct flowlets *flowlets, uint32_t interface, struct error *error)
{
    if (id_list_has(&flowlets->attached, interface))
        return true;
    struct filter filter;
    char name[IF_NAMESIZE] = "";
    name_filter(&filter, interface);
    filter.options.prog_fd = flowlets->program;
    filter.options.flags = BPF_TC_F_REPLACE;
    int cause = -bpf_tc_hook_create(&filter.hook);
    if (!cause || cause == EEXIST)
        cause = -bpf_tc_attach(&filter.hook, &filter.options);
    if (cause) {
        if_indextoname(interface, name);
        return FAIL(error, "cannot attach the eBPF program to %s: %s", name, strerror(cause));
    }
    id_list_add(&flowlets->attached, interface);
    return true;
}

bool flowlets_add_way(struct flowlets *flowlets, const struct flowlet_way *way, __u32 *number,
                      struct error *error)
{
    struct known_way *known = table_find(&flowlets->ways, way, sizeof *way, 0);
    *number = known ? known->number : (__u32)flowlets->ways.count + 1;
    if (!known) {
        if (bpf_map_update_elem(flowlets->way_map, number, way, BPF_ANY))
            return FAIL(error, "cannot give the eBPF program a path: %s", strerror(errno));
        known = xcalloc(1, sizeof *known);
        *known = (struct known_way){*way, *number};
        table_add(&flowlets->ways, known, way, sizeof *way);
    }
    return attach(flowlets, way->interface, error);
}

bool flowlets_put(struct flowlets *flowlets, const struct prefix *prefix,
                  const struct flowlet_slots *slots, struct error *error)
{
    struct flowlet_key key = {32U + prefix->length, prefix->address.family == AF_INET ? 4 : 6};
    memcpy(key.address, prefix->address.bytes, sizeof key.address);
    struct entry *entry = table_find(&flowlets->entries, &key, sizeof key, 0);
    uint64_t content = hash_bytes(slots, sizeof *slots);
    if ((!entry || entry->content != content) &&
        bpf_map_update_elem(flowlets->prefix_map, &key, slots, BPF_ANY))
        return FAIL(error, "cannot give the eBPF program the paths to %s: %s",
                    prefix_format(prefix).text, strerror(errno));
    if (!entry)
        table_add(&flowlets->entries, entry = xcalloc(1, sizeof *entry), &key, sizeof key);
    *entry = (struct entry){key, true, content};
    return true;
}

void flowlets_sweep(struct flowlets *flowlets)
{
    /* A removal may move another entry into the same slot. */
    struct table *table = &flowlets->entries;
    for (size_t slot = 0; slot < table->slots; slot++)
        for (struct entry *entry; (entry = table->items[slot]) && !entry->is_wanted; free(entry)) {
            bpf_map_delete_elem(flowlets->prefix_map, &entry->key);
            table_remove(table, entry, &entry->key, sizeof entry->key);
        }
    for (size_t slot = 0; slot < table->slots; slot++)
        if (table->items[slot])
            ((struct entry *)table->items[slot])->is_wanted = false;
}

void flowlets_survey(struct flowlets *flowlets)
{
    struct id_list *attached = &flowlets->attached;
    for (size_t i = attached->count; i-- > 0;) {
        struct filter filter;
        name_filter(&filter, attached->ids[i]);
        if (bpf_tc_query(&filter.hook, &filter.options))
            attached->ids[i] = attached->ids[--attached->count];
    }
}

/* The clsact discipline stays, as others may have come to use it. */
void flowlets_detach_all(void)
{
    struct if_nameindex *all = if_nameindex();
    libbpf_set_print(NULL);
    for (const struct if_nameindex *one = all; one && one->if_index; one++) {
        struct filter filter;
        name_filter(&filter, one->if_index);
        bpf_tc_detach(&filter.hook, &filter.options);
    }
    if (all)
        if_freenameindex(all);
}
