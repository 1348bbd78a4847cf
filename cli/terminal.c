#include "cli/terminal.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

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
