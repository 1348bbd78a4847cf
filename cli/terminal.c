#include "cli/terminal.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/json.h"
#include "base/text.h"
#include "base/units.h"

bool is_terminal(FILE *out)
{
    const char *kind = getenv("TERM");
    return isatty(fileno(out)) && !(kind && strcmp(kind, "dumb") == 0);
}

void print_coloured(FILE *out, enum colour colour, const char *text)
{
    const char *no_colour = getenv("NO_COLOR");
    if (is_terminal(out) && !(no_colour && *no_colour))
        fprintf(out, "\033[1;%dm%s\033[0m", (int)colour, text);
    else
        fputs(text, out);
}

const char *printable(const json_t *value)
{
    const char *text = json_string_value(value);
    return text && !text_has_controls(text) ? text : "?";
}

const char *printable_at(const json_t *object, const char *key)
{
    return printable(json_object_get(object, key));
}

void print_name(FILE *out, const json_t *name)
{
    fputs(printable(name), out);
}

void print_list(FILE *out, const json_t *list, const char *between,
                void (*print)(FILE *, const json_t *))
{
    size_t count = json_array_size(list);
    for (size_t i = 0; i < count && i < MOST_LISTED; i++) {
        fputs(i ? between : "", out);
        print(out, json_array_get(list, i));
    }
    if (count > MOST_LISTED)
        fprintf(out, "%sand %s more", between, format_count(count - MOST_LISTED).text);
}

static void print_end(FILE *out, const json_t *link, const char *name_key, const char *ports_key)
{
    const json_t *ports = json_object_get(link, ports_key);
    fputs(printable_at(link, name_key), out);
    if (ports) {
        fputs(" (", out);
        print_list(out, ports, ", ", print_name);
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

void print_hops(FILE *out, const json_t *hops)
{
    for (size_t i = 0; i < json_array_size(hops); i++)
        fprintf(out, "%s%s", i ? " " : "", printable(json_array_get(hops, i)));
}

void print_element_and_reason(FILE *out, const json_t *element)
{
    print_element(out, element);
    fprintf(out, ": %s", printable_at(element, "reason"));
}

void print_section(FILE *out, const char *heading, const json_t *list,
                   void (*print)(FILE *, const json_t *))
{
    if (!json_array_size(list))
        return;
    fprintf(out, "%s\n  ", heading);
    print_list(out, list, "\n  ", print);
    fputc('\n', out);
}
