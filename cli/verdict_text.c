#include "cli/verdict_text.h"

#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/units.h"
#include "cli/fault_text.h"
#include "cli/terminal.h"
#include "correlate/verdict_json.h"

static void print_faults(FILE *out, const json_t *faults, enum colour colour, const char *label)
{
    for (size_t i = 0; i < json_array_size(faults); i++) {
        print_coloured(out, colour, label);
        print_fault(out, json_array_get(faults, i));
    }
}

static void print_healthy(FILE *out, const json_t *verdict)
{
    const json_t *summary = json_object_get(verdict, "summary");
    print_coloured(out, GREEN, "HEALTHY  ");
    if (json_object_get(verdict, "directions"))
        fputs("no fault in either direction\n", out);
    else
        fprintf(out, "no fault on any of %s directed links\n",
                format_count(get_count(summary, "links")).text);
    fprintf(out, INDENT "each had at least %s probes, and loses less than %s\n",
            format_count(get_count(summary, "fewest_probes")).text,
            format_percent(get_real(summary, "loss_bound")).text);
}

static void print_direction(FILE *out, const json_t *direction)
{
    print_element(out, direction);
    fprintf(out, ": %s; ", printable_at(direction, "status"));
    print_losses(out, json_object_get(direction, "evidence"));
}

static void print_faulty_routes(FILE *out, const json_t *routes)
{
    json_t *faulty = json_array();
    for (size_t i = 0; i < json_array_size(routes); i++)
        if (!strcmp(get_text(json_array_get(routes, i), "status"), HEALTH_NAMES[HEALTH_FAULTY]))
            json_array_append(faulty, json_object_get(json_array_get(routes, i), "hops"));
    fputs(json_array_size(faulty) ? "\n    " : "", out);
    print_list(out, faulty, "\n    ", print_hops);
    json_decref(faulty);
}

static void print_way(FILE *out, const json_t *way)
{
    const json_t *routes = json_object_get(way, "routes"),
                 *one_way = json_object_get(way, "one_way");
    fprintf(out, "%s to %s: ", printable_at(way, "from"), printable_at(way, "to"));
    if (get_count(one_way, "sent")) {
        print_losses(out, one_way);
        fputs("; ", out);
    }
    fprintf(out, "a fault on %s of %s route%s", format_count(get_count(way, "faulty_routes")).text,
            format_count(json_array_size(routes)).text, plural(json_array_size(routes)));
    print_faulty_routes(out, routes);
}

static void print_hosts(FILE *out, const char *heading, const json_t *hosts)
{
    if (!json_array_size(hosts))
        return;
    fprintf(out, "%s: ", heading);
    print_list(out, hosts, ", ", print_name);
    fputs(".\n", out);
}

static void print_fleet(FILE *out, const json_t *fleet)
{
    uint64_t agents = get_count(fleet, "agents");
    uint64_t span_ms = (get_count(fleet, "end_ms") - get_count(fleet, "start_ms")) % UINT32_MAX;
    if (agents)
        fprintf(out, "From %s agent%s over the last %s.\n", format_count(agents).text,
                plural(agents), format_duration((int64_t)span_ms * MILLISECOND).text);
    print_hosts(out, "Hosts that are not reporting", json_object_get(fleet, "silent_hosts"));
    print_hosts(out, "Hosts whose agent cannot send probes",
                json_object_get(fleet, "blocked_hosts"));
}

static void print_prober(FILE *out, const json_t *prober)
{
    uint64_t unsent = get_count(prober, "send_failures"), late = get_count(prober, "late_replies");
    uint64_t discarded = get_count(prober, "discarded_probes");
    if (unsent || discarded)
        fprintf(out,
                "Not counted: %s probes that could not be sent, and %s in flight during a "
                "stall or a capture drop.\n",
                format_count(unsent).text, format_count(discarded).text);
    if (late)
        fprintf(out, "Counted as lost: %s that came back after the --timeout.\n",
                format_count(late).text);
}

static void print_absent_peer(FILE *out, const json_t *peer)
{
    fprintf(out, "%s: %s", printable_at(peer, "peer"), printable_at(peer, "reason"));
}

void print_verdict(FILE *out, const json_t *verdict)
{
    const json_t *summary = json_object_get(verdict, "summary");
    const json_t *clear = json_object_get(summary, "clear");
    enum health health = verdict_health(verdict);
    print_faults(out, json_object_get(verdict, "faults"), RED, "FAULT    ");
    if (health == HEALTH_HEALTHY) {
        print_healthy(out, verdict);
    } else if (health == HEALTH_UNKNOWN) {
        print_coloured(out, YELLOW, "UNKNOWN  ");
        fprintf(out, "%s\n", printable_at(verdict, "reason"));
    }
    print_faults(out, json_object_get(verdict, "suspects"), YELLOW, "SUSPECT  ");
    print_faults(out, json_object_get(verdict, "faults_elsewhere"), YELLOW, "ALSO     ");
    print_section(out,
                  "Lost probes in bursts too brief to count:", json_object_get(verdict, "bursts"),
                  print_element);
    print_section(out, "Recovered within the window:", json_object_get(verdict, "recovered"),
                  print_element);
    print_section(out, "Slow both ways, as a long cable is (see delay_us):",
                  json_object_get(verdict, "long_links"), print_element);
    print_hosts(out, "Hosts that are busy, or whose access link is slow",
                json_object_get(verdict, "slow_hosts"));

    if (get_count(summary, "sent")) {
        print_section(out, "Each direction:", json_object_get(verdict, "directions"),
                      print_direction);
        print_section(out, "Between the hosts:", json_object_get(verdict, "between"), print_way);
        print_section(out, "Loss that no link or switch accounts for:",
                      json_object_get(verdict, "unexplained"), print_measured_path);
        print_section(out, "Too little evidence on:", json_object_get(verdict, "unmonitored"),
                      print_element_and_reason);
    }
    if (get_count(clear, "sent")) {
        fputs(get_count(clear, "sent") < get_count(summary, "sent") ? "Away from the faults, "
                                                                    : "In all, ",
              out);
        print_losses(out, clear);
        fputs(".\n", out);
    }
    if (json_object_get(verdict, "fleet")) { /* a run of our own has logged its troubles */
        print_fleet(out, json_object_get(verdict, "fleet"));
        print_prober(out, json_object_get(verdict, "prober"));
        print_section(out, "BGP peers that show nothing now:",
                      json_object_get(json_object_get(verdict, "bgp"), "absent_peers"),
                      print_absent_peer);
    }
}
