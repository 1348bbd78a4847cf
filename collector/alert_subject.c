#include "collector/alert_subject.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "base/document.h"
#include "base/json.h"

struct alert_id alert_id(const char *name, const json_t *subject)
{
    char *labels = allocated(json_dumps(subject, JSON_COMPACT | JSON_SORT_KEYS));
    char *text = xasprintf("%s%s", name, labels);
    struct alert_id id;
    snprintf(id.text, sizeof id.text, "%016" PRIx64, hash_bytes(text, strlen(text)));
    free(labels);
    free(text);
    return id;
}

static json_t *place_subject(const json_t *place)
{
    json_t *subject = json_object();
    for (const char *const *key = KEYS("kind", "from", "to", "node"); *key; key++)
        json_object_set(subject, *key, json_object_get(place, *key));
    json_object_set(subject, "entry", json_object_get(json_object_get(place, "entry"), "target"));
    if (get_count(place, "cable"))
        json_object_set_new(subject, "cable", json_sprintf("%" PRIu64, get_count(place, "cable")));
    return subject;
}

struct alert_id place_alert_id(const json_t *place)
{
    json_t *subject = place_subject(place);
    struct alert_id id = alert_id(FAULT_ALERT, subject);
    json_decref(subject);
    return id;
}

json_t *fault_subjects(const json_t *fault)
{
    json_t *subjects = json_pack("[o]", place_subject(fault));
    const json_t *alternatives = json_object_get(fault, "alternatives");
    for (size_t i = 0; i < json_array_size(alternatives); i++)
        json_array_append_new(subjects, place_subject(json_array_get(alternatives, i)));
    if (text_is(fault, "symptom", "down") && text_is(fault, "kind", "link"))
        json_array_insert_new(subjects, strcmp(get_text(fault, "from"), get_text(fault, "to")) < 0,
                              json_pack("{ssssss}", "kind", "link", "from", get_text(fault, "to"),
                                        "to", get_text(fault, "from")));
    return subjects;
}

bool is_free_label(const char *name)
{
    for (const char *const *own =
             KEYS("agent", "alert", "alert_id", "alertname", "cable", "collector", "entry", "event",
                  "from", "instance", "job", "kind", "node", "outcome", "output", "peer",
                  "probe_job", "severity", "silenced", "state", "symptom", "to", "version");
         *own; own++)
        if (!strcmp(name, *own))
            return false;
    bool is_valid = *name && !isdigit((unsigned char)*name) && strncmp(name, "__", 2) != 0;
    for (; *name; name++)
        is_valid &= isalnum((unsigned char)*name) || *name == '_';
    return is_valid;
}
