/* The half of base/document.h that finds keys and reads their values. */
#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/document.h"
#include "base/json.h"
#include "base/log.h"
#include "base/text.h"
#include "base/units.h"

#define MAX_TEXT_LENGTH 255

/* Finding a line costs a walk of the document. */
#define MOST_WARNINGS 20

static int key_letter(char letter)
{
    return letter == '-' || letter == ' ' ? '_' : tolower((unsigned char)letter);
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
    while (*required && document_member(object, *required))
        required++;
    if (!*required)
        return true;
    for (struct member m = first_member(object); m.key; m = next_member(m))
        if (!is_same_key(m.key, *required) && text_resembles(m.key, *required))
            return FAIL_AT(document, object, NULL, error,
                           "%s has no \"%s\"; did you mean that by \"%s\"?", what, *required,
                           m.key);
    return FAIL_AT(document, object, NULL, error, "%s has no \"%s\"", what, *required);
}

static bool is_known_key(const char *key, const char *const *known)
{
    while (*known && !is_same_key(key, *known))
        known++;
    return *known != NULL;
}

/* True if it can tell what was meant. */
static bool describe_unknown_key(const char *key, const char *const *known, const char *start,
                                 struct error *error)
{
    while (*known && !text_resembles(key, *known))
        known++;
    if (*known)
        error_set(error, "%sunknown key \"%s\"; did you mean \"%s\"?", start, key, *known);
    else
        error_set(error, "%sunknown key \"%s\"", start, key);
    return *known;
}

static void warn_of_keys(struct document *document, const json_t *object, const char *const *known,
                         bool only_slips)
{
    for (struct member m = first_member(object); m.key; m = next_member(m)) {
        struct error text;
        uint32_t id;
        if (is_known_key(m.key, known) || document->warned_keys.count >= MOST_WARNINGS ||
            (!describe_unknown_key(m.key, known, "ignoring the ", &text) && only_slips) ||
            !intern_add(&document->warned_keys, m.key, strlen(m.key), &id))
            continue;
        document_locate(document, object, m.key, &text);
        log_warning("%s", text.message);
    }
}

void document_warn_unknown(struct document *document, const json_t *object,
                           const char *const *known)
{
    warn_of_keys(document, object, known, false);
}

void document_warn_slips(struct document *document, const json_t *object, const char *const *known)
{
    warn_of_keys(document, object, known, true);
}

bool document_refuse_unknown(const struct document *document, const json_t *object,
                             const char *const *known, struct error *error)
{
    json_t *members = (json_t *)object;
    for (void *it = json_object_iter(members); it; it = json_object_iter_next(members, it)) {
        if (!is_known_key(json_object_iter_key(it), known)) {
            describe_unknown_key(json_object_iter_key(it), known, "", error);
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

/* True for digits with spaces round them, as in a quoted " 16000". */
static bool trim_number(const char *text, char spare[static 32])
{
    size_t whole = strlen(text), length = whole;
    const char *start = text_trim(text, &length);
    return length < whole && length && strspn(start, "0123456789") == length &&
           snprintf(spare, 32, "%.*s", (int)length, start) < 32;
}

const char *document_scalar(const json_t *value, char spare[static 32])
{
    double real = json_real_value(value);
    if (json_is_integer(value))
        snprintf(spare, 32, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value))
        snprintf(spare, 32, real == floor(real) && fabs(real) < 1e18 ? "%.0f" : "%.15g", real);
    else if (!json_is_string(value) || !trim_number(json_string_value(value), spare))
        return json_string_value(value);
    return spare;
}

/* A value without its outer spaces. */
struct scalar {
    const char *text; /* NULL if the key is absent */
    char room[MAX_TEXT_LENGTH + 1];
};

static bool read_scalar(const struct document *document, const json_t *object, const char *key,
                        struct scalar *scalar, struct error *error)
{
    const json_t *value = document_member(object, key);
    scalar->text = document_scalar(value, scalar->room);
    if (!scalar->text)
        return !value ||
               FAIL_AT(document, object, key, error, "%s: expected a number or a string", key);
    size_t length = strlen(scalar->text);
    const char *start = text_trim(scalar->text, &length);
    if (length < sizeof scalar->room) {
        scalar->text = memmove(scalar->room, start, length);
        scalar->room[length] = '\0';
    }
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
    struct scalar scalar;
    if (!read_scalar(document, object, key, &scalar, error))
        return false;
    if (!scalar.text)
        return true;
    if (!*scalar.text || strlen(scalar.text) > MAX_TEXT_LENGTH || text_has_controls(scalar.text))
        return FAIL_AT(document, object, key, error,
                       "%s: expected 1 to %d bytes of text with no control characters", key,
                       MAX_TEXT_LENGTH);
    *copy = xstrdup(scalar.text);
    return true;
}

bool document_whole(const struct document *document, const json_t *object, const char *key,
                    uint64_t most, uint64_t *number, struct error *error)
{
    struct scalar scalar;
    if (!read_scalar(document, object, key, &scalar, error))
        return false;
    /* Spreadsheets and data frames write 1000.0. */
    if (scalar.text == scalar.room && text_ends_with(scalar.room, ".0"))
        scalar.room[strlen(scalar.room) - 2] = '\0';
    return !scalar.text || parse_whole(scalar.text, 0, most, number, error) ||
           document_fail_at_key(document, object, key, error);
}

bool document_address(const struct document *document, const json_t *object, const char *key,
                      int family, struct address *address, struct error *error)
{
    struct scalar scalar;
    return read_scalar(document, object, key, &scalar, error) &&
           (!scalar.text || address_parse(scalar.text, family, address, error) ||
            document_fail_at_key(document, object, key, error));
}

bool document_asn(const struct document *document, const json_t *object, const char *key,
                  uint32_t *asn, struct error *error)
{
    struct scalar scalar;
    return read_scalar(document, object, key, &scalar, error) &&
           (!scalar.text || parse_asn(scalar.text, asn, error) ||
            document_fail_at_key(document, object, key, error));
}

bool document_duration(const struct document *document, const json_t *object, const char *key,
                       int64_t least_ns, int64_t most_ns, int64_t *ns, struct error *error)
{
    struct scalar scalar;
    return read_scalar(document, object, key, &scalar, error) &&
           (!scalar.text || parse_duration(scalar.text, least_ns, most_ns, ns, error) ||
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
