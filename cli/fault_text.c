#include "cli/fault_text.h"

#include <string.h>

#include "base/json.h"
#include "base/units.h"
#include "cli/terminal.h"

void print_losses(FILE *out, const json_t *tally)
{
    uint64_t sent = get_count(tally, "sent"), paths = get_count(tally, "paths");
    fprintf(out, "%s of %s probes lost on %s path%s",
            format_count(sent - get_count(tally, "received")).text, format_count(sent).text,
            format_count(paths).text, plural(paths));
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

static void print_flow(FILE *out, const json_t *flow)
{
    fprintf(out, "source port %u", (unsigned)get_count(flow, "source_port"));
    if (get_count(flow, "flow_label"))
        fprintf(out, " with flow label 0x%05x", (unsigned)get_count(flow, "flow_label"));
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
    print_symptom(out, fault);
    if (json_array_size(json_object_get(fault, "example_flows"))) {
        fputs("\n" INDENT "for example: ", out);
        print_list(out, json_object_get(fault, "example_flows"), "; ", print_flow);
    }
    fputc('\n', out);
    if (strcmp(get_text(fault, "symptom"), "down") == 0)
        return;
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
