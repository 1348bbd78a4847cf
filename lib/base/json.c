#include "base/json.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

void put_text(json_t *object, const char *key, const char *text)
{
    if (text)
        json_object_set_new(object, key, json_string(text));
}

void put_address(json_t *object, const char *key, const struct address *address)
{
    if (address->family)
        put_text(object, key, address_format(address).text);
}

void put_count(json_t *object, const char *key, uint64_t count)
{
    json_object_set_new(object, key, json_integer((json_int_t)count));
}

void put_time(json_t *object, const char *key, int64_t ms)
{
    json_object_set_new(object, key, json_integer(ms));
}

void put_flag(json_t *object, const char *key, bool is_set)
{
    json_object_set_new(object, key, json_boolean(is_set));
}

void put_real(json_t *object, const char *key, double value)
{
    json_object_set_new(object, key, json_real(value));
}

json_t *put_list(json_t *object, const char *key)
{
    json_object_set_new(object, key, json_array());
    return allocated(json_object_get(object, key));
}

json_t *put_object(json_t *object, const char *key)
{
    json_object_set_new(object, key, json_object());
    return allocated(json_object_get(object, key));
}

const char *get_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

uint64_t get_count(const json_t *object, const char *key)
{
    json_int_t count = json_integer_value(json_object_get(object, key));
    return count > 0 ? (uint64_t)count : 0;
}

double get_real(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

int64_t get_time(const json_t *object, const char *key)
{
    return (int64_t)get_count(object, key);
}

bool get_flag(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

bool text_is(const json_t *object, const char *key, const char *text)
{
    return strcmp(get_text(object, key), text) == 0;
}

struct member first_member(const json_t *object)
{
    return next_member(
        (struct member){.object = (json_t *)object, .next = json_object_iter((json_t *)object)});
}

struct member next_member(struct member member)
{
    return (struct member){json_object_iter_key(member.next), json_object_iter_value(member.next),
                           member.object, json_object_iter_next(member.object, member.next)};
}

char *json_line(const json_t *value)
{
    return allocated(json_dumps(value, JSON_COMPACT | JSON_ENCODE_ANY | JSON_REAL_PRECISION(6)));
}

void print_json_line(FILE *out, json_t *value)
{
    char *line = json_line(value);
    fprintf(out, "%s\n", line);
    free(line);
    json_decref(value);
}
