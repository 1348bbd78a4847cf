#include "bgp/attributes.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

#define AIGP_TLV 1
#define AIGP_HEADER 3

static_assert(offsetof(struct attributes, bytes) ==
                  offsetof(struct attributes, fields) +
                      offsetof(struct attribute_fields, link_local) + sizeof(struct address),
              "the key has padding");

bool attribute_next(struct cursor *list, struct attribute *attribute)
{
    if (!list->left || list->failed)
        return false;
    struct cursor in = *list; /* a copy can stay in registers */
    attribute->flags = cursor_u8(&in);
    attribute->type = cursor_u8(&in);
    size_t length = attribute->flags & EXTENDED_LENGTH ? cursor_u16(&in) : cursor_u8(&in);
    attribute->value = cursor_part(&in, length);
    *list = in;
    return !in.failed;
}

void attribute_write(struct buffer *out, const struct attribute *attribute)
{
    bool is_long = attribute->value.left > UINT8_MAX;
    buffer_number(out,
                  (attribute->flags & (OPTIONAL | TRANSITIVE | PARTIAL)) |
                      (is_long ? EXTENDED_LENGTH : 0),
                  1);
    buffer_number(out, attribute->type, 1);
    buffer_number(out, attribute->value.left, is_long ? 2 : 1);
    buffer_append(out, attribute->value.next, attribute->value.left);
}

struct attribute_view attributes_view(const struct attributes *attributes)
{
    const struct attribute_fields *fields = &attributes->fields;
    return (struct attribute_view){
        *fields, cursor_over(attributes->bytes, fields->as_path_length),
        cursor_over(attributes->bytes + fields->as_path_length, fields->others_length)};
}

struct cursor attributes_find(const struct attribute_view *view, enum attribute_type type)
{
    struct attribute attribute;
    for (struct cursor list = view->others; attribute_next(&list, &attribute);)
        if (attribute.type == type)
            return attribute.value;
    return (struct cursor){.failed = true};
}

bool attributes_list_has(const struct attribute_view *view, enum attribute_type type,
                         uint32_t number)
{
    for (struct cursor list = attributes_find(view, type); list.left >= sizeof number;)
        if (cursor_u32(&list) == number)
            return true;
    return false;
}

/* A TLV's length takes in its own header: RFC 7311 section 3. */
const uint8_t *aigp_metric_in(struct cursor value)
{
    const uint8_t *metric = NULL;
    while (value.left) {
        uint8_t type = cursor_u8(&value);
        struct cursor tlv = cursor_part(&value, (size_t)cursor_u16(&value) - AIGP_HEADER);
        if (value.failed || (type == AIGP_TLV && tlv.left != sizeof(uint64_t)))
            return NULL;
        if (type == AIGP_TLV && !metric)
            metric = tlv.next;
    }
    return metric;
}

bool attributes_aigp(const struct attribute_view *view, uint64_t *metric)
{
    const uint8_t *bytes = aigp_metric_in(attributes_find(view, AIGP));
    struct cursor in = cursor_over(bytes, bytes ? sizeof *metric : 0);
    *metric = cursor_number(&in, sizeof *metric);
    return bytes != NULL;
}

struct attributes *attributes_share(struct attribute_pool *pool, const struct attribute_view *view)
{
    struct attribute_fields fields = view->fields;
    fields.as_path_length = (uint32_t)view->as_path.left;
    fields.others_length = (uint32_t)view->others.left;
    struct buffer *key = &pool->key;
    key->length = 0;
    buffer_append(key, &fields, sizeof fields);
    buffer_append(key, view->as_path.next, view->as_path.left);
    buffer_append(key, view->others.next, view->others.left);

    size_t offset = offsetof(struct attributes, fields);
    struct attributes *attributes = table_find(&pool->table, key->bytes, key->length, offset);
    if (!attributes) {
        attributes = xcalloc(1, offset + key->length);
        memcpy((char *)attributes + offset, key->bytes, key->length);
        table_add(&pool->table, attributes, key->bytes, key->length);
    }
    attributes->users++;
    return attributes;
}

void attributes_release(struct attribute_pool *pool, struct attributes *attributes)
{
    if (--attributes->users)
        return;
    const struct attribute_fields *fields = &attributes->fields;
    table_remove(&pool->table, attributes, (char *)attributes + offsetof(struct attributes, fields),
                 sizeof *fields + fields->as_path_length + fields->others_length);
    free(attributes);
}

void attribute_pool_free(struct attribute_pool *pool)
{
    table_free(&pool->table);
    buffer_free(&pool->key);
}
