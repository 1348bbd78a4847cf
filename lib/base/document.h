/*
 * A JSON or YAML text as one jansson tree that can say on which line each value stood, and
 * typed reads whose errors name that line. YAML scalars arrive as strings, so every read also
 * takes a number in quotes. Keys match in any letter case and with - or a space for _, and null
 * counts as absent.
 */
#ifndef BASE_DOCUMENT_H
#define BASE_DOCUMENT_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/address.h"
#include "base/buffer.h"
#include "base/error.h"
#include "base/id_list.h"
#include "base/intern.h"

#define MAX_DOCUMENT_BYTES ((size_t)256 << 20)

struct document {
    const char *name; /* borrowed */
    json_t *root;
    struct buffer text;
    size_t lines_before;       /* for a document that is one line of a longer file */
    struct id_list yaml_lines; /* of each value, in document order */
    struct intern warned_keys;

    /* For a tree that was put together from other files: in place of document_locate. */
    void (*locate)(const void *context, const json_t *value, const char *key, struct error *error);
    const void *context;
};

/* Else it is parsed as YAML. */
bool document_is_json(const char *name, const char *text);

/* Takes over `text`. Call document_free whatever the outcome. */
bool document_parse(struct document *document, const char *name, struct buffer *text,
                    struct error *error);
bool document_read(struct document *document, const char *path, struct error *error);

/* Parses line `number` of a JSON Lines file, in place of what the document held. */
bool document_parse_line(struct document *document, const char *line, size_t length, size_t number,
                         struct error *error);

void document_free(struct document *document);

bool document_holds(const struct document *document, const json_t *value);

/* The line of `value`, or of its member `key` where that is given and present. */
size_t document_line(const struct document *document, const json_t *value, const char *key);

/* Puts "FILE:LINE: " before the error. */
void document_locate(const struct document *document, const json_t *value, const char *key,
                     struct error *error);

/* Sets the error to "FILE:LINE: MESSAGE" and is false. */
#define FAIL_AT(document, value, key, error, ...)                                                  \
    (error_set(error, __VA_ARGS__), document_locate(document, value, key, error), false)

/* Puts "FILE:LINE: KEY: " before the error, and returns false. */
bool document_fail_at_key(const struct document *document, const json_t *object, const char *key,
                          struct error *error);

/* A NULL-terminated list of keys. */
#define KEYS(...) ((const char *const[]){__VA_ARGS__, NULL})

json_t *document_member(const json_t *object, const char *key);

/* Fails unless `object` is a mapping that has each of the NULL-terminated `required` keys. */
bool document_require(const struct document *document, const json_t *object, const char *what,
                      const char *const *required, struct error *error);

/* Warns, once a document, of each key outside the NULL-terminated `known`. */
void document_warn_unknown(struct document *document, const json_t *object,
                           const char *const *known);

/* Only of those that look like a slip, where other programs have keys of their own. */
void document_warn_slips(struct document *document, const json_t *object, const char *const *known);

/* Fails at the first such key, for files in which a slip would change what the program does. */
bool document_refuse_unknown(const struct document *document, const json_t *object,
                             const char *const *known, struct error *error);

/* Likewise for a key with no value. */
bool document_refuse_empty(const struct document *document, const json_t *object,
                           struct error *error);

/* Fails if the root's "version" is newer than `newest`. */
bool document_check_version(const struct document *document, uint64_t newest, struct error *error);

/* A string or whole number as text, or NULL. A number is written into `spare`. */
const char *document_scalar(const json_t *value, char spare[static 32]);

bool document_truth(const json_t *value, bool *on, struct error *error);

/* Each of these leaves its result alone if the key is absent. Text loses outer spaces. */
bool document_text(const struct document *document, const json_t *object, const char *key,
                   char **copy, struct error *error);
bool document_whole(const struct document *document, const json_t *object, const char *key,
                    uint64_t most, uint64_t *number, struct error *error);
bool document_address(const struct document *document, const json_t *object, const char *key,
                      int family, struct address *address, struct error *error);
bool document_asn(const struct document *document, const json_t *object, const char *key,
                  uint32_t *asn, struct error *error);
bool document_duration(const struct document *document, const json_t *object, const char *key,
                       int64_t least_ns, int64_t most_ns, int64_t *ns, struct error *error);
bool document_switch(const struct document *document, const json_t *object, const char *key,
                     bool *on, struct error *error);
bool document_list(const struct document *document, const json_t *object, const char *key,
                   json_t **list, struct error *error);

#endif
