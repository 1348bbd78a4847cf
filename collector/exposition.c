#include "collector/exposition.h"

#include <string.h>

#include "base/json.h"

static void add_text(struct buffer *text, const char *more)
{
    buffer_append(text, more, strlen(more));
}

void start_family(struct exposition *out, const char *name, const char *help)
{
    size_t length = strlen(name);
    bool is_counter = length > 6 && !strcmp(name + length - 6, "_total");
    out->name = name;
    buffer_printf(out->text, "# HELP spinewalk_%s %s\n# TYPE spinewalk_%s %s\n", name, help, name,
                  is_counter ? "counter" : "gauge");
}

static void add_label(struct buffer *text, const char *name, const char *value)
{
    add_text(text, name);
    add_text(text, "=\"");
    while (*value) {
        size_t plain = strcspn(value, "\\\"\n");
        buffer_append(text, value, plain);
        if (value[plain])
            buffer_printf(text, "\\%c", value[plain] == '\n' ? 'n' : value[plain]);
        value += plain + (value[plain] != '\0');
    }
    buffer_append(text, "\",", 2);
}

void add_sample_text(struct exposition *out, const char *const *pairs, const json_t *labels,
                     const char *value)
{
    struct buffer *text = out->text;
    add_text(text, "spinewalk_");
    add_text(text, out->name);
    add_text(text, "{");
    size_t start = text->length;
    for (; pairs && *pairs; pairs += 2)
        add_label(text, pairs[0], pairs[1]);
    for (struct member label = first_member(labels); label.key; label = next_member(label))
        add_label(text, label.key, get_text(labels, label.key));
    bool has_labels = text->length > start;
    text->length--;
    add_text(text, has_labels ? "} " : " ");
    add_text(text, value);
    add_text(text, "\n");
}

void add_labelled(struct exposition *out, const char *const *pairs, const json_t *labels,
                  double value)
{
    char number[32];
    snprintf(number, sizeof number, "%.15g", value);
    add_sample_text(out, pairs, labels, number);
}

void add_sample(struct exposition *out, const char *const *pairs, double value)
{
    add_labelled(out, pairs, out->labels, value);
}

void add_single(struct exposition *out, const char *name, const char *help, double value)
{
    start_family(out, name, help);
    add_sample(out, NULL, value);
}
