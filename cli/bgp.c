#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/folder.h"
#include "base/json.h"
#include "base/privileges.h"
#include "base/stop.h"
#include "cli/columns.h"
#include "cli/commands.h"
#include "cli/flags.h"
#include "router/control_client.h"
#include "router/router.h"

#define CONTROL_FLAG                                                                               \
    {                                                                                              \
        "control", "SOCKET", "the router's control socket (/run/spinewalk/bgp.sock)"               \
    }

/* From the flag, the config, the environment, or else a place that this user can write to. */
static char *control_path(const struct options *options, const char *configured)
{
    const char *given = option_text(options, "control"), *inherited = getenv("SPINEWALK_CONTROL");
    const char *own_folder = getenv("XDG_RUNTIME_DIR");
    if (given || configured || (inherited && *inherited))
        return xstrdup(given ? given : configured ? configured : inherited);
    return xasprintf("%s/spinewalk/bgp.sock",
                     geteuid() && own_folder && *own_folder ? own_folder : "/run");
}

static bool create_folder_of(const char *path, struct error *error)
{
    const char *slash = strrchr(path, '/');
    char *folder = xasprintf("%.*s", slash ? (int)(slash - path) : 0, path);
    bool ok = !*folder || folder_create(folder, error) || FAIL_WITHIN(error, "--control");
    free(folder);
    return ok;
}

/* A line for each next hop, worded as in RFC 8670's tables. */
static void print_labels(const json_t *rows)
{
    static const struct column columns[] = {
        {"INCOMING", "incoming"}, {"ACTION", "action"},       {"OUTGOING", "labels"},
        {"GATEWAY", "gateway"},   {"INTERFACE", "interface"}, {"PREFIX", "prefix"},
        {"KIND", "kind"},         {"INSTALLED", "installed"}, {0}};
    json_t *lines = json_array();
    for (size_t r = 0; r < json_array_size(rows); r++) {
        json_t *row = json_array_get(rows, r), *label = json_object_get(row, "label");
        const json_t *hops = json_object_get(row, "next_hops");
        for (size_t h = 0; h < json_array_size(hops); h++) {
            static const char *const actions[2][2] = {{"forward", "push"}, {"pop", "swap"}};
            json_t *line = json_copy(json_array_get(hops, h));
            json_object_update(line, row);
            json_object_set(line, "incoming", label ? label : json_object_get(row, "prefix"));
            put_text(line, "action",
                     actions[label != NULL][json_array_size(json_object_get(line, "labels")) > 0]);
            json_array_append_new(lines, line);
        }
    }
    print_columns(stdout, columns, lines);
    fflush(stdout);
    json_decref(lines);
}

static int run_router(const struct options *options, struct error *error)
{
    const char *path, *user = option_text(options, "user");
    struct router_config config = {0};
    bool ok = option_required(options, "config", &path, error) &&
              router_config_read(path, &config, error) &&
              (privileges_check_user(user, error) || option_fail(options, "user", error));
    char *configured = config.control_path;
    config.control_path = control_path(options, configured);
    free(configured);
    config.is_dry_run |= option_given(options, "dry-run");
    stop_on_signals();
    ok = ok && (option_given(options, "check-config") ||
                (create_folder_of(config.control_path, error) &&
                 router_run(&config, user, print_labels, error)));
    router_config_free(&config);
    return ok ? EXIT_FINE : EXIT_UNKNOWN;
}

static const struct option_spec ROUTER_FLAGS[] = {
    {"config", "FILE", "the router's settings: see spinewalk-bgp(5)"},
    {"dry-run", NULL, "print the forwarding table, and leave the kernel alone"},
    {"check-config", NULL, "only check the file"},
    CONTROL_FLAG,
    USER_FLAG,
    {0},
};

const struct command bgp_command = {
    .name = "bgp",
    .summary = "Run a BGP labeled-unicast router that programs the kernel",
    .usage = "--config FILE [--dry-run] [OPTION]...",
    .details = "Runs in the foreground until SIGINT or SIGTERM. Needs CAP_NET_ADMIN, and\n"
               "CAP_NET_BIND_SERVICE for port 179. A dry run still speaks BGP to its peers.",
    .examples = "spinewalk bgp --config router.yaml\nspinewalk bgp --config router.yaml --dry-run",
    .syntax = {.groups = {ROUTER_FLAGS}, .reads_own_config = true},
    .run = run_router,
};

static void print_table(const char *table, const json_t *rows)
{
    static const struct column peers[] = {{"PEER", "peer"},
                                          {"AS", "asn"},
                                          {"STATE", "state"},
                                          {"SECONDS", "seconds"},
                                          {"RECEIVED", "received"},
                                          {"SENT", "sent"},
                                          {"FAMILIES", "families"},
                                          {"LAST ERROR", "last_error"},
                                          {0}};
    static const struct column routes[] = {{"PREFIX", "prefix"},         {"FAMILY", "family"},
                                           {"STATUS", "status"},         {"PEER", "peer"},
                                           {"NEXT HOP", "next_hop"},     {"LABELS", "labels"},
                                           {"INDEX", "index"},           {"AS PATH", "as_path"},
                                           {"CLUSTERS", "cluster_list"}, {0}};
    static const struct column status[] = {{"DESTINATIONS", "destinations"},
                                           {"CHANGES", "changes"},
                                           {"KERNEL ROUTES", "kernel_routes"},
                                           {"KERNEL FAILURES", "kernel_failures"},
                                           {0}};
    static const struct column egress[] = {{"AS", "asn"},
                                           {"SESSION", "session"},
                                           {"INTERFACE", "interface"},
                                           {"ADDRESS", "address"},
                                           {"STATE", "state"},
                                           {"LABEL", "label"},
                                           {"LINK", "link_label"},
                                           {"SET", "set_label"},
                                           {"SID6", "sid6"},
                                           {"INSTALLED", "installed"},
                                           {0}};
    static const struct column gateways[] = {{"SITE", "site"},
                                             {"PREFIX", "prefix"},
                                             {"GATEWAY", "gateway"},
                                             {"TUNNEL", "tunnel"},
                                             {"LABELS", "labels"},
                                             {"STATE", "state"},
                                             {"USED", "used"},
                                             {"TARGET", "target"},
                                             {"SENT", "sent"},
                                             {"RECEIVED", "received"},
                                             {0}};
    if (!strcmp(table, "labels"))
        print_labels(rows);
    else if (!strcmp(table, "egress") || !strcmp(table, "gateways"))
        print_columns(stdout, *table == 'e' ? egress : gateways, rows);
    else
        print_columns(stdout, *table == 'p' ? peers : *table == 'r' ? routes : status, rows);
}

static bool check_request(const char *table, const char *within, struct error *error)
{
    bool has_prefixes =
        !strcmp(table, "routes") || !strcmp(table, "labels") || !strcmp(table, "gateways");
    if (!has_prefixes && strcmp(table, "peers") != 0 && strcmp(table, "status") != 0 &&
        strcmp(table, "egress") != 0)
        return FAIL(error,
                    "\"%s\" is not one of peers, routes, labels, egress, gateways and status",
                    table);
    return !within ||
           (has_prefixes ? prefix_parse(within, &(struct prefix){0}, error)
                         : FAIL(error, "only routes, labels and gateways take a prefix"));
}

static int show(const struct options *options, struct error *error)
{
    const char *table = options->operands[0], *within = options->operands[1];
    const char *file = option_text(options, "config");
    struct router_config config = {0};
    json_t *rows = NULL;
    if (check_request(table, within, error) &&
        (!file || router_config_read(file, &config, error))) {
        char *path = control_path(options, config.control_path);
        char *request = xasprintf("%s%s%s", table, within ? " " : "", within ? within : "");
        rows = control_ask(path, request, error);
        free(request);
        free(path);
    }
    router_config_free(&config);
    if (!rows)
        return EXIT_UNKNOWN;
    for (size_t i = 0; option_given(options, "json") && i < json_array_size(rows); i++)
        print_json_line(stdout, json_incref(json_array_get(rows, i)));
    if (!option_given(options, "json"))
        print_table(table, rows);
    json_decref(rows);
    return EXIT_FINE;
}

static const struct option_spec SHOW_FLAGS[] = {
    CONTROL_FLAG,
    {"config", "FILE", "find the control socket in the router's settings"},
    JSON_FLAG,
    {0}};

const struct command bgp_show_command = {
    .name = "bgp show",
    .summary = "Look inside a running router",
    .usage = "peers|egress|status [OPTION]...\nroutes|labels|gateways [PREFIX] [OPTION]...",
    .details = "A prefix limits the table to what lies within it. JSON is a line a row.",
    .examples = "spinewalk bgp show peers\nspinewalk bgp show labels 192.0.2.11 --json",
    .syntax = {.groups = {SHOW_FLAGS},
               .least_operands = 1,
               .most_operands = 2,
               .reads_own_config = true},
    .run = show,
};
