#include "cli/verdict_text.h"

#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/units.h"
#include "cli/terminal.h"
#include "correlate/isolator.h"

#define INDENT "         "

static void print_losses(FILE *out, const json_t *tally)
{
    uint64_t sent = get_count(tally, "sent"), paths = get_count(tally, "paths");
    fprintf(out, "%s of %s probes lost on %s path%s",
            format_count(sent - get_count(tally, "received")).text, format_count(sent).text,
            format_count(paths).text, plural(paths));
}

static void print_fault(FILE *out, const json_t *fault)
{
    const json_t *evidence = json_object_get(fault, "evidence");
    const json_t *alternatives = json_object_get(fault, "alternatives");
    double loss = get_real(fault, "loss");
    print_element(out, fault);
    if (strcmp(get_text(fault, "symptom"), "down") == 0) {
        fputs(" is down in the control plane: BGP has withdrawn it\n", out);
        return;
    }
    if (strcmp(get_text(fault, "symptom"), "detour") == 0)
        fprintf(out, " is bypassed: %s of its probes did not cross it", format_percent(loss).text);
    else if (loss >= 1)
        fputs(" loses 100% of packets: a black hole", out);
    else
        fprintf(out, " loses %s of packets", format_percent(loss).text);
    fprintf(out, "\n" INDENT "confidence %s; ", format_percent(get_real(fault, "confidence")).text);
    print_losses(out, evidence);
    fprintf(out, " over it (%s lossy)\n", format_count(get_count(evidence, "lossy_paths")).text);
    if (json_array_size(alternatives)) {
        fputs(INDENT "the evidence also fits: ", out);
        print_list(out, alternatives, ", ", print_element);
        fputc('\n', out);
    }
}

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

static void print_lossy_path(FILE *out, const json_t *result)
{
    uint64_t sent = get_count(result, "sent");
    print_hops(out, json_object_get(result, "hops"));
    fprintf(out, ": %s of %s lost", format_count(sent - get_count(result, "received")).text,
            format_count(sent).text);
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

    if (get_count(summary, "sent")) {
        print_section(out, "Each direction:", json_object_get(verdict, "directions"),
                      print_direction);
        print_section(out, "Loss that no link or switch accounts for:",
                      json_object_get(verdict, "unexplained"), print_lossy_path);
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
