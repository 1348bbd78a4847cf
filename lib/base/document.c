#include "base/document.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/document_yaml.h"
#include "base/log.h"
#include "base/text.h"
#include "base/units.h"

#define MAX_DOCUMENT_BYTES ((size_t)256 << 20)
#define MAX_TEXT_LENGTH 255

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

static bool is_json(const char *name, const char *start)
{
    const char *suffix = strrchr(name, '.');
    if (suffix && (strcasecmp(suffix, ".yaml") == 0 || strcasecmp(suffix, ".yml") == 0))
        return false;
    return (suffix && strcasecmp(suffix, ".json") == 0) || *start == '{' || *start == '[';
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
    return is_json(name, start) ? parse_json(document, error)
                                : document_parse_yaml(document, error);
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
        if (*text == '"') {
            for (text++; *text != '"'; text++)
                text += *text == '\\';
            text++;
        } else {
            text += strchr("[{", *text) ? 1 : strcspn(text, " \t\r\n,]}");
        }
        bool is_key = text[strspn(text, " \t\r\n")] == ':';
        if (!is_key && ordinal-- == 0)
            break;
    }
    return line;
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
    error_prefix(error, "%s:%zu", document->name, document_line(document, value, key));
}

static int key_letter(char letter)
{
    return letter == '-' ? '_' : tolower((unsigned char)letter);
}

static bool is_same_key(const char *typed, const char *known)
{
    for (; *typed && key_letter(*typed) == key_letter(*known); typed++)
        known++;
    return !*typed && !*known;
}

json_t *document_member(const json_t *object, const char *key)
{
    json_t *members = (json_t *)object, *value = json_object_get(object, key);
    for (void *it = json_object_iter(members); it && !value;
         it = json_object_iter_next(members, it))
        if (is_same_key(json_object_iter_key(it), key))
            value = json_object_iter_value(it);
    return json_is_null(value) ? NULL : value;
}

bool document_require(const struct document *document, const json_t *object, const char *what,
                      const char *const *required, struct error *error)
{
    if (!json_is_object(object))
        return FAIL_AT(document, object, NULL, error, "%s must be a mapping with the key \"%s\"",
                       what, required[0]);
    for (; *required; required++)
        if (!document_member(object, *required))
            return FAIL_AT(document, object, NULL, error, "%s has no \"%s\"", what, *required);
    return true;
}

static bool is_known_key(const char *key, const char *const *known)
{
    while (*known && !is_same_key(key, *known))
        known++;
    return *known != NULL;
}

static void describe_unknown_key(const char *key, const char *const *known, struct error *error)
{
    while (*known && !text_resembles(key, *known))
        known++;
    if (*known)
        error_set(error, "unknown key \"%s\"; did you mean \"%s\"?", key, *known);
    else
        error_set(error, "unknown key \"%s\"", key);
}

void document_warn_unknown(struct document *document, const json_t *object,
                           const char *const *known)
{
    json_t *members = (json_t *)object;
    for (void *it = json_object_iter(members); it; it = json_object_iter_next(members, it)) {
        const char *key = json_object_iter_key(it);
        uint32_t id;
        /* Finding a line costs a walk of the document, hence the cap. */
        if (is_known_key(key, known) || document->warned_keys.count >= 20 ||
            !intern_add(&document->warned_keys, key, strlen(key), &id))
            continue;
        struct error text;
        describe_unknown_key(key, known, &text);
        log_warning("%s:%zu: ignoring the %s", document->name, document_line(document, object, key),
                    text.message);
    }
}

bool document_refuse_unknown(const struct document *document, const json_t *object,
                             const char *const *known, struct error *error)
{
    json_t *members = (json_t *)object;
    for (void *it = json_object_iter(members); it; it = json_object_iter_next(members, it)) {
        if (!is_known_key(json_object_iter_key(it), known)) {
            describe_unknown_key(json_object_iter_key(it), known, error);
            document_locate(document, object, json_object_iter_key(it), error);
            return false;
        }
    }
    return true;
}

bool document_refuse_empty(const struct document *document, const json_t *object,
                           struct error *error)
{
    json_t *members = (json_t *)object;
    for (void *it = json_object_iter(members); it; it = json_object_iter_next(members, it))
        if (json_is_null(json_object_iter_value(it)))
            return FAIL_AT(document, object, json_object_iter_key(it), error,
                           "%s: expected a value", json_object_iter_key(it));
    return true;
}

bool document_check_version(const struct document *document, uint64_t newest, struct error *error)
{
    uint64_t version = 1;
    if (!document_whole(document, document->root, "version", UINT32_MAX, &version, error))
        return false;
    if (version < 1 || version > newest)
        return FAIL_AT(document, document->root, "version", error,
                       "format version %" PRIu64 " is unknown; this release reads up to %" PRIu64,
                       version, newest);
    return true;
}

const char *document_scalar(const json_t *value, char spare[static 32])
{
    double real = json_real_value(value);
    if (json_is_integer(value))
        snprintf(spare, 32, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value))
        snprintf(spare, 32, real == floor(real) && fabs(real) < 1e18 ? "%.0f" : "%.15g", real);
    else
        return json_string_value(value);
    return spare;
}

/* Leaves `text` NULL if the key is absent. */
static bool read_scalar(const struct document *document, const json_t *object, const char *key,
                        char spare[static 32], const char **text, struct error *error)
{
    const json_t *value = document_member(object, key);
    *text = document_scalar(value, spare);
    if (value && !*text)
        return FAIL_AT(document, object, key, error, "%s: expected a number or a string", key);
    return true;
}

bool document_fail_at_key(const struct document *document, const json_t *object, const char *key,
                          struct error *error)
{
    error_prefix(error, "%s", key);
    document_locate(document, object, key, error);
    return false;
}

bool document_text(const struct document *document, const json_t *object, const char *key,
                   char **copy, struct error *error)
{
    char spare[32];
    const char *text;
    if (!read_scalar(document, object, key, spare, &text, error))
        return false;
    if (!text)
        return true;
    text += strspn(text, " ");
    size_t length = strlen(text);
    while (length && text[length - 1] == ' ')
        length--;
    if (!length || length > MAX_TEXT_LENGTH || text_has_controls(text))
        return FAIL_AT(document, object, key, error,
                       "%s: expected 1 to %d bytes of text with no control characters", key,
                       MAX_TEXT_LENGTH);
    *copy = allocated(strndup(text, length));
    return true;
}

bool document_whole(const struct document *document, const json_t *object, const char *key,
                    uint64_t most, uint64_t *number, struct error *error)
{
    char spare[32];
    const char *text;
    return read_scalar(document, object, key, spare, &text, error) &&
           (!text || parse_whole(text, 0, most, number, error) ||
            document_fail_at_key(document, object, key, error));
}

bool document_address(const struct document *document, const json_t *object, const char *key,
                      int family, struct address *address, struct error *error)
{
    char spare[32];
    const char *text;
    return read_scalar(document, object, key, spare, &text, error) &&
           (!text || address_parse(text, family, address, error) ||
            document_fail_at_key(document, object, key, error));
}

/* A JSON number cannot be dotted: 1.10 would read as 1.1. */
bool document_asn(const struct document *document, const json_t *object, const char *key,
                  uint32_t *asn, struct error *error)
{
    char spare[32];
    const char *text;
    return read_scalar(document, object, key, spare, &text, error) &&
           (!text || parse_asn(text, asn, error) ||
            document_fail_at_key(document, object, key, error));
}

bool document_duration(const struct document *document, const json_t *object, const char *key,
                       int64_t least_ns, int64_t most_ns, int64_t *ns, struct error *error)
{
    char spare[32];
    const char *text;
    return read_scalar(document, object, key, spare, &text, error) &&
           (!text || parse_duration(text, least_ns, most_ns, ns, error) ||
            document_fail_at_key(document, object, key, error));
}

bool document_truth(const json_t *value, bool *on, struct error *error)
{
    const char *text = json_is_string(value) ? json_string_value(value) : "";
    *on = json_is_true(value) || !strcasecmp(text, "true") || !strcasecmp(text, "yes");
    return *on || json_is_false(value) || !strcasecmp(text, "false") || !strcasecmp(text, "no") ||
           FAIL(error, "expected true or false");
}

bool document_switch(const struct document *document, const json_t *object, const char *key,
                     bool *on, struct error *error)
{
    const json_t *value = document_member(object, key);
    return !value || document_truth(value, on, error) ||
           document_fail_at_key(document, object, key, error);
}

bool document_list(const struct document *document, const json_t *object, const char *key,
                   json_t **list, struct error *error)
{
    json_t *value = document_member(object, key);
    if (value && !json_is_array(value))
        return FAIL_AT(document, object, key, error, "%s: expected a list", key);
    if (value)
        *list = value;
    return true;
}
