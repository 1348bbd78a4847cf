/* Builds the tree from libyaml's events, so that limits apply before the input is all read. */
#include "base/document_yaml.h"

#include <string.h>
#include <strings.h>
#include <yaml.h>

#include "base/json.h"

#define MAX_DEPTH 32
#define MAX_ALIASED_VALUES 1000000

struct yaml_reader {
    struct document *document;
    struct error *error;
    yaml_parser_t parser;
    yaml_event_t event; /* the current one */
    json_t *anchors;
    size_t aliased_values;
};

static uint32_t current_line(const struct yaml_reader *reader)
{
    return (uint32_t)reader->event.start_mark.line + 1;
}

static bool refuse(struct yaml_reader *reader, const char *cause)
{
    return FAIL(reader->error, "%s:%u: %s", reader->document->name, current_line(reader), cause);
}

/* Two causes that an editor does not show. They may lie in the line before the one refused. */
static const char *hidden_cause(const char *text, size_t line)
{
    const char *cause = "";
    for (size_t at = 1; *text && at <= line; at += *text++ == '\n') {
        if (at + 1 >= line && *text == '\t')
            cause = " (there is a tab here; YAML indents with spaces)";
        if (at + 1 >= line && !strncmp(text, "\xc2\xa0", 2))
            cause = " (there is a no-break space here)";
    }
    return cause;
}

static bool advance(struct yaml_reader *reader)
{
    yaml_event_delete(&reader->event);
    if (yaml_parser_parse(&reader->parser, &reader->event))
        return true;
    const yaml_parser_t *parser = &reader->parser;
    size_t line = parser->problem_mark.line + 1;
    if (parser->error == YAML_READER_ERROR) /* which has only an offset */
        for (size_t i = 0; i < parser->problem_offset && i < reader->document->text.length; i++)
            line += reader->document->text.bytes[i] == '\n';
    return FAIL(reader->error, "%s:%zu: invalid YAML: %s%s%s%s", reader->document->name, line,
                parser->problem ? parser->problem : "unreadable", parser->context ? " " : "",
                parser->context ? parser->context : "",
                hidden_cause(reader->document->text.bytes, line));
}

/* Every value inside an alias is placed on the alias's line. */
static bool note_aliased_lines(struct yaml_reader *reader, json_t *value, uint32_t line, int depth)
{
    if (++reader->aliased_values > MAX_ALIASED_VALUES || depth > MAX_DEPTH)
        return refuse(reader, "YAML aliases expand to too much: the limit is a million values");
    id_list_add(&reader->document->yaml_lines, line);
    for (size_t i = 0; i < json_array_size(value); i++)
        if (!note_aliased_lines(reader, json_array_get(value, i), line, depth + 1))
            return false;
    for (void *it = json_object_iter(value); it; it = json_object_iter_next(value, it))
        if (!note_aliased_lines(reader, json_object_iter_value(it), line, depth + 1))
            return false;
    return true;
}

static json_t *read_alias(struct yaml_reader *reader, int depth)
{
    json_t *value = json_object_get(reader->anchors, (const char *)reader->event.data.alias.anchor);
    if (!value)
        refuse(reader, "this YAML alias has no anchor before it");
    return value && note_aliased_lines(reader, value, current_line(reader), depth)
               ? json_incref(value)
               : NULL;
}

static json_t *read_scalar(struct yaml_reader *reader)
{
    const char *text = (const char *)reader->event.data.scalar.value;
    if (reader->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
        (!*text || strcmp(text, "~") == 0 || strcasecmp(text, "null") == 0))
        return json_null();
    json_t *value = strlen(text) == reader->event.data.scalar.length ? json_string(text) : NULL;
    if (!value)
        refuse(reader, "an escape in this YAML string is not valid text");
    return value;
}

static json_t *read_value(struct yaml_reader *reader, int depth);

static bool read_items(struct yaml_reader *reader, json_t *list, int depth)
{
    while (advance(reader)) {
        if (reader->event.type == YAML_SEQUENCE_END_EVENT)
            return true;
        if (json_array_append_new(list, read_value(reader, depth + 1)) != 0)
            break;
    }
    return false;
}

/* What a mapping's "<<" key brings in. */
struct merger {
    json_t *sources;
    uint32_t line;
};

static bool read_merger(struct yaml_reader *reader, struct merger *merger, int depth)
{
    struct id_list *lines = &reader->document->yaml_lines;
    uint32_t count = lines->count;
    if (merger->sources)
        return refuse(reader, "duplicate key \"<<\"");
    merger->line = current_line(reader);
    json_t *value = advance(reader) ? read_value(reader, depth) : NULL;
    lines->count = count;
    merger->sources = !value || json_is_array(value) ? value : json_pack("[o]", value);
    for (size_t i = 0; i < json_array_size(merger->sources); i++)
        if (!json_is_object(json_array_get(merger->sources, i)))
            return refuse(reader, "<< takes a mapping, or a list of them");
    return value != NULL;
}

/* The mapping's own keys win, and then the earlier source's. */
static bool merge(struct yaml_reader *reader, json_t *mapping, const struct merger *merger,
                  int depth)
{
    for (size_t i = 0; i < json_array_size(merger->sources); i++) {
        for (struct member m = first_member(json_array_get(merger->sources, i)); m.key;
             m = next_member(m)) {
            if (json_object_get(mapping, m.key))
                continue;
            if (!note_aliased_lines(reader, m.value, merger->line, depth + 1))
                return false;
            json_object_set(mapping, m.key, m.value);
        }
    }
    return true;
}

static bool read_member(struct yaml_reader *reader, json_t *mapping, struct merger *merger,
                        int depth)
{
    if (reader->event.type != YAML_SCALAR_EVENT)
        return refuse(reader, "a key must be plain text");
    const char *text = (const char *)reader->event.data.scalar.value;
    if (strcmp(text, "<<") == 0 && reader->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE)
        return read_merger(reader, merger, depth + 1);
    if (json_object_get(mapping, text))
        return FAIL(reader->error, "%s:%u: duplicate key \"%s\"", reader->document->name,
                    current_line(reader), text);
    char *key = xstrdup(text);
    bool ok = advance(reader) &&
              json_object_set_new_nocheck(mapping, key, read_value(reader, depth + 1)) == 0;
    free(key);
    return ok;
}

static bool read_members(struct yaml_reader *reader, json_t *mapping, int depth)
{
    struct merger merger = {0};
    bool ok = advance(reader);
    while (ok && reader->event.type != YAML_MAPPING_END_EVENT)
        ok = read_member(reader, mapping, &merger, depth) && advance(reader);
    ok = ok && merge(reader, mapping, &merger, depth);
    json_decref(merger.sources);
    return ok;
}

static const char *anchor_of(const yaml_event_t *event)
{
    if (event->type == YAML_SCALAR_EVENT)
        return (const char *)event->data.scalar.anchor;
    if (event->type == YAML_SEQUENCE_START_EVENT)
        return (const char *)event->data.sequence_start.anchor;
    return (const char *)event->data.mapping_start.anchor;
}

/* Reads the value that starts at the current event. */
static json_t *read_value(struct yaml_reader *reader, int depth)
{
    yaml_event_type_t type = reader->event.type;
    if (depth > MAX_DEPTH) {
        refuse(reader, "nested too deeply: the limit is 32 levels");
        return NULL;
    }
    if (type == YAML_ALIAS_EVENT)
        return read_alias(reader, depth);

    id_list_add(&reader->document->yaml_lines, current_line(reader));
    char *anchor = xstrdup(anchor_of(&reader->event));
    json_t *value;
    if (type == YAML_SCALAR_EVENT) {
        value = read_scalar(reader);
    } else {
        bool is_list = type == YAML_SEQUENCE_START_EVENT;
        value = allocated(is_list ? json_array() : json_object());
        if (!(is_list ? read_items : read_members)(reader, value, depth)) {
            json_decref(value);
            value = NULL;
        }
    }
    if (value && anchor)
        json_object_set(reader->anchors, anchor, value);
    free(anchor);
    return value;
}

static bool read_stream(struct yaml_reader *reader)
{
    do {
        if (!advance(reader))
            return false;
        if (reader->event.type == YAML_STREAM_END_EVENT)
            return refuse(reader, "the file holds only comments");
    } while (reader->event.type != YAML_DOCUMENT_START_EVENT);

    reader->document->root = advance(reader) ? read_value(reader, 0) : NULL;
    if (!reader->document->root)
        return false;
    do {
        if (!advance(reader))
            return false;
    } while (reader->event.type == YAML_DOCUMENT_END_EVENT);
    return reader->event.type == YAML_STREAM_END_EVENT ||
           refuse(reader, "a second YAML document starts here; only one is read");
}

bool document_parse_yaml(struct document *document, struct error *error)
{
    struct yaml_reader reader = {
        .document = document, .error = error, .anchors = allocated(json_object())};
    allocated(yaml_parser_initialize(&reader.parser) ? &reader.parser : NULL);
    yaml_parser_set_input_string(&reader.parser, (const unsigned char *)document->text.bytes,
                                 document->text.length);
    bool ok = read_stream(&reader);
    yaml_event_delete(&reader.event);
    yaml_parser_delete(&reader.parser);
    json_decref(reader.anchors);
    return ok;
}
