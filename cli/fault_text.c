#include "cli/fault_text.h"

#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "base/units.h"
#include "cli/terminal.h"

void print_losses(FILE *out, const json_t *tally)
{
    uint64_t sent = get_count(tally, "sent"), paths = get_count(tally, "paths");
    fprintf(out, "%s of %s probes lost on %s path%s",
            format_count(sent - get_count(tally, "received")).text, format_count(sent).text,
            format_count(paths).text, plural(paths));
}

static struct short_text format_delay(double us)
{
    struct short_text text;
    snprintf(text.text, sizeof text.text, us < 1000 ? "%.0f us" : "%.3g ms",
             us < 1000 ? us : us / 1000);
    return text;
}

void print_measured_path(FILE *out, const json_t *result)
{
    uint64_t sent = get_count(result, "sent");
    print_hops(out, json_object_get(result, "hops"));
    fprintf(out, ": %s of %s lost", format_count(sent - get_count(result, "received")).text,
            format_count(sent).text);
    if (get_real(result, "rtt_us") > 0)
        fprintf(out, ", %s", format_delay(get_real(result, "rtt_us")).text);
}

static void print_number(FILE *out, const json_t *number)
{
    fprintf(out, "%" JSON_INTEGER_FORMAT, json_integer_value(number));
}

static void print_flow(FILE *out, const json_t *flow)
{
    fputs("source port ", out);
    print_number(out, json_object_get(flow, "source_port"));
    if (get_count(flow, "flow_label"))
        fprintf(out, " with flow label 0x%05x", (unsigned)get_count(flow, "flow_label"));
}

static void print_size_limit(FILE *out, const json_t *fault)
{
    uint64_t passes = get_count(fault, "largest_size"),
             fails = get_count(fault, "smallest_lost_size");
    if (passes)
        fprintf(out, "; the largest that passed had %s bytes", format_count(passes).text);
    if (fails > passes + 1)
        fprintf(out, "; %s bytes did not pass", format_count(fails).text);
}

static void print_qualifiers(FILE *out, const json_t *fault)
{
    print_list(out, json_object_get(fault, "dscp"), ", ", print_number);
    print_size_limit(out, fault);
    if (json_object_get(fault, "patterns")) {
        fputs(" filled with ", out);
        print_list(out, json_object_get(fault, "patterns"), " or ", print_name);
    }
    if (get_count(fault, "outages"))
        fprintf(out, ", in %s outages", format_count(get_count(fault, "outages")).text);
    if (json_array_size(json_object_get(fault, "example_flows"))) {
        fputs("\n" INDENT "for example: ", out);
        print_list(out, json_object_get(fault, "example_flows"), "; ", print_flow);
    }
}

/* The words before and after the share that it loses. */
static const struct phrase {
    const char *symptom, *before, *after;
} PHRASES[] = {
    {"loss", "loses", "of packets"},
    {"detour", "is bypassed:", "of its probes did not cross it"},
    {"access", "(an access link, or the host's NIC) loses", "of packets"},
    {"forwarding", "drops or misroutes", "of packets, though its links are well"},
    {"member", "loses", "of packets, unlike the bundle's other cables"},
    {"flows", "is a black hole for", "of flows"},
    {"size", "loses", "of large packets"},
    {"dscp", "loses", "of packets with DSCP "},
    {"corruption", "corrupts", "of packets"},
    {"flapping", "flaps: it lost", "of packets"},
};

/* A later collector may know more symptoms; those with loss are told as loss. */
static void print_symptom(FILE *out, const json_t *fault)
{
    const struct phrase *phrase = PHRASES;
    for (size_t i = 0; i < COUNT_OF(PHRASES); i++)
        phrase = strcmp(get_text(fault, "symptom"), PHRASES[i].symptom) ? phrase : &PHRASES[i];
    double loss = get_real(fault, "loss"), delay = get_real(fault, "delay_us"),
           jitter = get_real(fault, "jitter_us");
    if (loss > 0)
        fprintf(out, " %s %s %s%s", phrase->before, format_percent(loss).text, phrase->after,
                loss >= 1 && phrase == PHRASES ? ": a black hole" : "");
    print_qualifiers(out, fault);
    if (delay > 0)
        fprintf(out, "%s adds %s of latency", loss > 0 ? ", and" : "", format_delay(delay).text);
    if (jitter > 0)
        fprintf(out, "%s %s of jitter",
                delay > 0  ? " and"
                : loss > 0 ? ", and adds"
                           : " adds",
                format_delay(jitter).text);
}

static void print_evidence(FILE *out, const json_t *fault)
{
    const json_t *evidence = json_object_get(fault, "evidence"),
                 *interval = json_object_get(fault, "loss_interval");
    double loss = get_real(fault, "loss");
    fprintf(out, INDENT "confidence %s; ", format_percent(get_real(fault, "confidence")).text);
    if (interval && loss > 0 && loss < 1)
        fprintf(out, "between %s and %s; ",
                format_percent(json_number_value(json_array_get(interval, 0))).text,
                format_percent(json_number_value(json_array_get(interval, 1))).text);
    print_losses(out, evidence);
    fprintf(out, " over it (%s lossy)\n", format_count(get_count(evidence, "lossy_paths")).text);
}

static void print_neighbour(FILE *out, const json_t *neighbour)
{
    print_element(out, neighbour);
    if (!json_object_get(neighbour, "cleared_by")) {
        fputs(": no probe crossed it and avoided the faults", out);
        return;
    }
    fputs(": ", out);
    print_losses(out, json_object_get(neighbour, "evidence"));
    fputs(", such as\n" INDENT "    ", out);
    print_measured_path(out, json_object_get(neighbour, "cleared_by"));
}

static void print_indented(FILE *out, const char *heading, const json_t *list,
                           void (*print)(FILE *, const json_t *))
{
    if (!json_array_size(list))
        return;
    fprintf(out, INDENT "%s\n" INDENT "  ", heading);
    print_list(out, list, "\n" INDENT "  ", print);
    fputc('\n', out);
}

void print_fault(FILE *out, const json_t *fault)
{
    const json_t *alternatives = json_object_get(fault, "alternatives");
    const json_t *explanation = json_object_get(fault, "explanation");
    print_element(out, fault);
    if (strcmp(get_text(fault, "symptom"), "down") == 0) {
        fputs(" is down in the control plane: BGP has withdrawn it\n", out);
        return;
    }
    print_symptom(out, fault);
    fputc('\n', out);
    print_evidence(out, fault);
    if (json_array_size(alternatives)) {
        fputs(INDENT "the evidence also fits: ", out);
        print_list(out, alternatives, ", ", print_element);
        fputc('\n', out);
    }
    print_indented(out, "Accused by:", json_object_get(explanation, "accusing_paths"),
                   print_measured_path);
    print_indented(out, "What else those cross, on paths that avoid it:",
                   json_object_get(explanation, "neighbours"), print_neighbour);
}
