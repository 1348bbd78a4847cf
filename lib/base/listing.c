#include "base/listing.h"

#include "base/memory.h"
#include "base/text.h"
#include "base/units.h"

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

void print_names(FILE *out, const json_t *names)
{
    print_list(out, names, ", ", print_name);
}

char *printed(void (*print)(FILE *, const json_t *), const json_t *value)
{
    char *text = NULL;
    size_t length;
    FILE *out = allocated(open_memstream(&text, &length));
    print(out, value);
    fclose(out);
    return allocated(text);
}
