/* Shorthand for building, printing and reading JSON that the program itself made. */
#ifndef BASE_JSON_H
#define BASE_JSON_H

#include <jansson.h>
#include <stdint.h>
#include <stdio.h>

#include "base/address.h"

/* An absent text or address leaves the key out. */
void put_text(json_t *object, const char *key, const char *text);
void put_address(json_t *object, const char *key, const struct address *address);
void put_count(json_t *object, const char *key, uint64_t count);
void put_time(json_t *object, const char *key, int64_t ms);
void put_flag(json_t *object, const char *key, bool is_set);
void put_real(json_t *object, const char *key, double value);

/* Adds an empty list or object and returns it, borrowed. */
json_t *put_list(json_t *object, const char *key);
json_t *put_object(json_t *object, const char *key);

/* These give "" or 0 for what is absent or of another type. */
const char *get_text(const json_t *object, const char *key);
uint64_t get_count(const json_t *object, const char *key);
int64_t get_time(const json_t *object, const char *key);
bool get_flag(const json_t *object, const char *key);
double get_real(const json_t *object, const char *key);

bool text_is(const json_t *object, const char *key, const char *text);

/* For `for (struct member m = first_member(object); m.key; m = next_member(m))`. The one at hand
 * may be deleted. */
struct member {
    const char *key;
    json_t *value, *object;
    void *next;
};
struct member first_member(const json_t *object);
struct member next_member(struct member member);

/* Compact, with six significant digits. The caller frees the text. */
char *json_line(const json_t *value);

/* Prints the value on a line of its own, and releases it. */
void print_json_line(FILE *out, json_t *value);

#endif
