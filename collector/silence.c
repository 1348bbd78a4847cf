#include "collector/silence.h"

#include "base/document.h"
#include "base/json.h"
#include "collector/alert_subject.h"

static bool has_at(const json_t *subject, const char *key, const json_t *name)
{
    return json_equal(json_object_get(subject, key), name);
}

static bool place_covers(const json_t *place, const json_t *subject)
{
    const json_t *ends = json_object_get(place, "link");
    for (size_t i = 0; i < json_array_size(ends); i++)
        if (has_at(subject, "from", json_array_get(ends, i)) &&
            has_at(subject, "to", json_array_get(ends, 1 - i)))
            return true;
    for (const char *const *key = KEYS("node", "from", "to", "agent", "peer"); *key; key++)
        if (has_at(subject, *key, json_object_get(place, "node")))
            return true;
    return false;
}

static bool covers_any(const json_t *place, const json_t *subjects)
{
    for (size_t i = 0; i < json_array_size(subjects); i++)
        if (place_covers(place, json_array_get(subjects, i)))
            return true;
    return false;
}

bool place_covers_alert(const json_t *place, const json_t *alert)
{
    return place_covers(place, json_object_get(alert, "labels")) ||
           covers_any(place, json_object_get(json_object_get(alert, "fault"), "alternatives")) ||
           covers_any(place, json_object_get(alert, "depends_on"));
}

const json_t *silence_of_alert(const json_t *silences, const json_t *alert, int64_t now_ms)
{
    const json_t *longest = NULL;
    for (struct member silence = first_member(silences); silence.key;
         silence = next_member(silence))
        if (get_time(silence.value, "until_ms") >
                (longest ? get_time(longest, "until_ms") : now_ms) &&
            place_covers_alert(silence.value, alert))
            longest = silence.value;
    return longest;
}

bool is_silenced(const json_t *silences, const json_t *element, int64_t now_ms)
{
    for (struct member silence = first_member(silences); silence.key;
         silence = next_member(silence))
        if (get_time(silence.value, "until_ms") > now_ms && place_covers(silence.value, element))
            return true;
    return false;
}

bool has_run_out(const json_t *mark, int64_t now_ms)
{
    return get_time(mark, "until_ms") && get_time(mark, "until_ms") <= now_ms;
}
