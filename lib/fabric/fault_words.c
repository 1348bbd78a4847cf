#include "fabric/fault_words.h"

#include <string.h>

#include "base/json.h"
#include "base/memory.h"

static void print_end(FILE *out, const json_t *link, const char *name_key, const char *ports_key)
{
    const json_t *ports = json_object_get(link, ports_key);
    fputs(printable_at(link, name_key), out);
    if (ports) {
        fputs(" (", out);
        print_names(out, ports);
        fputs(")", out);
    }
}

static void print_entry(FILE *out, const json_t *entry)
{
    fprintf(out, "the entry for %s", printable_at(entry, "target"));
    if (get_count(entry, "label"))
        fprintf(out, " (label %u)", (unsigned)get_count(entry, "label"));
    else if (json_object_get(entry, "sid"))
        fprintf(out, " (%s)", printable_at(entry, "sid"));
}

void print_element(FILE *out, const json_t *element)
{
    if (strcmp(get_text(element, "kind"), "node") == 0) {
        fprintf(out, "switch %s", printable_at(element, "node"));
        if (json_object_get(element, "entry")) {
            fputs(" [", out);
            print_entry(out, json_object_get(element, "entry"));
            fputc(']', out);
        }
        return;
    }
    fputs("link ", out);
    print_end(out, element, "from", "from_ports");
    fputs(" -> ", out);
    print_end(out, element, "to", "to_ports");
    if (get_count(element, "cable"))
        fprintf(out, " [cable %s of %s]", format_count(get_count(element, "cable")).text,
                format_count(get_count(element, "cables")).text);
    else if (get_count(element, "cables"))
        fprintf(out, " [%s parallel cables]", format_count(get_count(element, "cables")).text);
}

struct short_text format_delay(double us)
{
    struct short_text text;
    snprintf(text.text, sizeof text.text, us < 1000 ? "%.0f us" : "%.3g ms",
             us < 1000 ? us : us / 1000);
    return text;
}

static void print_number(FILE *out, const json_t *number)
{
    fprintf(out, "%" JSON_INTEGER_FORMAT, json_integer_value(number));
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
void print_symptom(FILE *out, const json_t *fault)
{
    if (strcmp(get_text(fault, "symptom"), "down") == 0) {
        fputs(" is down in the control plane: BGP has withdrawn it", out);
        return;
    }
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

void print_fault_line(FILE *out, const json_t *fault)
{
    print_element(out, fault);
    print_symptom(out, fault);
    if (json_array_size(json_object_get(fault, "alternatives"))) {
        fputs("; the evidence also fits ", out);
        print_list(out, json_object_get(fault, "alternatives"), ", ", print_element);
    }
}

void print_marked_place(FILE *out, const json_t *mark)
{
    fputs(json_object_get(mark, "link") ? "link " : "node ", out);
    print_list(out, json_object_get(mark, "link"), " - ", print_name);
    fputs(json_object_get(mark, "node") ? printable_at(mark, "node") : "", out);
}
