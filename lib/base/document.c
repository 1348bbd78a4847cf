#include "base/document.h"

#include <string.h>
#include <strings.h>

#include "base/document_yaml.h"
#include "base/text.h"

#define DIGITS "0123456789"

static bool parse_json(struct document *document, struct error *error)
{
    json_error_t cause;
    document->root =
        json_loadb(document->text.bytes, document->text.length, JSON_REJECT_DUPLICATES, &cause);
    if (document->root)
        return true;
    bool truncated = json_error_code(&cause) == json_error_premature_end_of_input;
    return FAIL(error, "%s:%zu: %s: %s", document->name,
                document->lines_before + (size_t)(cause.line > 0 ? cause.line : 1),
                truncated ? "the JSON ends early (is the file truncated?)" : "invalid JSON",
                cause.text);
}

/* Passes over the string that starts at `text`, or what there is of it. */
static const char *past_string(const char *text)
{
    for (text++; *text && *text != '"'; text++)
        text += *text == '\\' && text[1];
    return text + (*text != '\0');
}

static bool is_as_key(const char *start, const char *end)
{
    for (const char *const *tail = KEYS("\"asn\"", "_as\"", "-as\""); *tail; tail++)
        if ((size_t)(end - start) >= strlen(*tail) &&
            !strncasecmp(end - strlen(*tail), *tail, strlen(*tail)))
            return true;
    return false;
}

/* As numbers, 1.1 and 1.10 would be one AS. 65001.0 is what some programs make of 65001. */
static void quote_dotted_asns(struct buffer *text)
{
    struct buffer quoted = {0};
    const char *copied = text->bytes;
    for (const char *key = text->bytes, *end; (key = strchr(key, '"')); key = end) {
        end = past_string(key);
        const char *value = is_as_key(key, end) ? end + strspn(end, " \t\n:") : "";
        const char *dot = value + strspn(value, DIGITS);
        size_t decimals = dot > value && *dot == '.' ? strspn(dot + 1, DIGITS) : 0;
        if (!decimals || strspn(dot + 1, "0") == decimals)
            continue;
        buffer_append(&quoted, copied, (size_t)(value - copied));
        copied = dot + 1 + decimals;
        buffer_printf(&quoted, "\"%.*s\"", (int)(copied - value), value);
    }
    if (!quoted.length)
        return;
    buffer_append(&quoted, copied, strlen(copied));
    buffer_free(text);
    *text = quoted;
}

bool document_is_json(const char *name, const char *text)
{
    text += strspn(text, " \t\n");
    return !text_ends_with(name, ".yaml") && !text_ends_with(name, ".yml") &&
           (text_ends_with(name, ".json") || *text == '{' || *text == '[');
}

bool document_parse(struct document *document, const char *name, struct buffer *text,
                    struct error *error)
{
    *document = (struct document){.name = name, .text = *text};
    *text = (struct buffer){0};
    buffer_append(&document->text, "", 0);
    const char *start = document->text.bytes + strspn(document->text.bytes, " \t\n");
    if (!*start)
        return FAIL(error, "%s:1: the file is empty", name);
    if (!document_is_json(name, start))
        return document_parse_yaml(document, error);
    quote_dotted_asns(&document->text);
    return parse_json(document, error);
}

bool document_read(struct document *document, const char *path, struct error *error)
{
    *document = (struct document){0};
    struct buffer text = {0};
    bool ok = text_read(path, MAX_DOCUMENT_BYTES, &text, error) &&
              document_parse(document, text_source_name(path), &text, error);
    buffer_free(&text);
    return ok;
}

bool document_parse_line(struct document *document, const char *line, size_t length, size_t number,
                         struct error *error)
{
    json_decref(document->root);
    document->lines_before = number - 1;
    document->text.length = 0;
    buffer_append(&document->text, line, length);
    return parse_json(document, error);
}

void document_free(struct document *document)
{
    json_decref(document->root);
    buffer_free(&document->text);
    id_list_free(&document->yaml_lines);
    intern_free(&document->warned_keys);
    *document = (struct document){0};
}

/* Counts the values that precede `wanted` in document order; true once it is found. */
static bool count_values_before(json_t *value, const json_t *wanted, size_t *count)
{
    if (value == wanted)
        return true;
    ++*count;
    for (size_t i = 0; i < json_array_size(value); i++)
        if (count_values_before(json_array_get(value, i), wanted, count))
            return true;
    for (void *it = json_object_iter(value); it; it = json_object_iter_next(value, it))
        if (count_values_before(json_object_iter_value(it), wanted, count))
            return true;
    return false;
}

/* jansson keeps no positions, so this walks the valid text to its value number `ordinal`. */
static size_t json_value_line(const char *text, size_t ordinal)
{
    size_t line = 1;
    while (*text) {
        if (strchr(" \t\r\n,:]}", *text)) {
            line += *text++ == '\n';
            continue;
        }
        if (*text == '"')
            text = past_string(text);
        else
            text += strchr("[{", *text) ? 1 : strcspn(text, " \t\r\n,]}");
        bool is_key = text[strspn(text, " \t\r\n")] == ':';
        if (!is_key && ordinal-- == 0)
            break;
    }
    return line;
}

bool document_holds(const struct document *document, const json_t *value)
{
    size_t unused = 0;
    return !json_is_boolean(value) && count_values_before(document->root, value, &unused);
}

size_t document_line(const struct document *document, const json_t *value, const char *key)
{
    /* jansson shares one true and one false among all uses, so those have no place of their own. */
    const json_t *member = key ? document_member(value, key) : NULL;
    size_t ordinal = 0;
    if (!count_values_before(document->root, member && !json_is_boolean(member) ? member : value,
                             &ordinal))
        ordinal = 0;
    if (document->yaml_lines.count)
        return document->yaml_lines.ids[ordinal];
    return document->lines_before + json_value_line(document->text.bytes, ordinal);
}

void document_locate(const struct document *document, const json_t *value, const char *key,
                     struct error *error)
{
    if (document->locate)
        document->locate(document->context, value, key, error);
    else
        error_prefix(error, "%s:%zu", document->name, document_line(document, value, key));
}
