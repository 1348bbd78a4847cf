#include "base/labels.h"

#include <string.h>

#include "base/json.h"
#include "base/units.h"

bool srgb_add(struct srgb *srgb, uint64_t first, uint64_t last, struct error *error)
{
    if (first < FIRST_LABEL || last > LAST_LABEL)
        return FAIL(error, "labels run from %d to %d", FIRST_LABEL, LAST_LABEL);
    if (first > last)
        return FAIL(error, "the first label is above the last");
    if (srgb->count == MAX_SRGB_RANGES)
        return FAIL(error, "more than %d ranges", MAX_SRGB_RANGES);
    for (uint32_t r = 0; r < srgb->count; r++)
        if (first <= srgb->ranges[r].last && srgb->ranges[r].first <= last)
            return FAIL(error, "its ranges overlap");
    srgb->ranges[srgb->count].first = (uint32_t)first;
    srgb->ranges[srgb->count++].last = (uint32_t)last;
    return true;
}

uint32_t srgb_size(const struct srgb *srgb)
{
    uint32_t size = 0;
    for (uint32_t r = 0; r < srgb->count; r++)
        size += srgb->ranges[r].last - srgb->ranges[r].first + 1;
    return size;
}

bool srgb_holds(const struct srgb *srgb, uint32_t label)
{
    for (uint32_t r = 0; r < srgb->count; r++)
        if (srgb->ranges[r].first <= label && label <= srgb->ranges[r].last)
            return true;
    return false;
}

uint32_t srgb_label(const struct srgb *srgb, uint32_t index)
{
    for (uint32_t r = 0; r < srgb->count && index != NONE; r++) {
        uint32_t size = srgb->ranges[r].last - srgb->ranges[r].first + 1;
        if (index < size)
            return srgb->ranges[r].first + index;
        index -= size;
    }
    return NONE;
}

static bool read_range(struct srgb *srgb, const json_t *range, struct error *error)
{
    char spares[2][32], front[16];
    const char *texts[] = {document_scalar(json_array_get(range, 0), spares[0]),
                           document_scalar(json_array_get(range, 1), spares[1])};
    const char *whole = json_string_value(range), *dash = whole ? strchr(whole, '-') : NULL;
    if (dash) {
        snprintf(front, sizeof front, "%.*s", (int)(dash - whole), whole);
        texts[0] = front;
        texts[1] = dash + 1;
    }
    if (!texts[0] || !texts[1] || json_array_size(range) > 2)
        return FAIL(error, "expected [FIRST, LAST], or a list of such ranges");
    uint64_t bounds[2];
    for (size_t i = 0; i < 2; i++)
        if (!parse_whole(texts[i], FIRST_LABEL, LAST_LABEL, &bounds[i], error))
            return false;
    return srgb_add(srgb, bounds[0], bounds[1], error);
}

bool document_srgb(const struct document *document, const json_t *object, const char *key,
                   struct srgb *srgb, struct error *error)
{
    const json_t *value = document_member(object, key);
    bool several = json_is_array(json_array_get(value, 0));
    for (size_t i = 0; value && i < (several ? json_array_size(value) : 1); i++)
        if (!read_range(srgb, several ? json_array_get(value, i) : value, error))
            return document_fail_at_key(document, object, key, error);
    return true;
}

static json_t *range_json(const struct srgb *srgb, uint32_t r)
{
    return json_pack("[ii]", (int)srgb->ranges[r].first, (int)srgb->ranges[r].last);
}

void put_srgb(json_t *object, const struct srgb *srgb)
{
    if (srgb->count == 1)
        json_object_set_new(object, "srgb", range_json(srgb, 0));
    json_t *ranges = srgb->count > 1 ? put_list(object, "srgb") : NULL;
    for (uint32_t r = 0; ranges && r < srgb->count; r++)
        json_array_append_new(ranges, range_json(srgb, r));
}
