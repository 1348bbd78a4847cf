#include "collector/alert_list.h"

#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "collector/alert_book.h"
#include "collector/silence.h"

static int rank(const json_t *alert)
{
    return 4 * text_is(alert, "state", "resolved") +
           2 * (get_time(alert, "silenced_until_ms") > 0) + !text_is(alert, "severity", "critical");
}

static int compare_alerts(const void *left, const void *right)
{
    const json_t *a = *(json_t *const *)left, *b = *(json_t *const *)right;
    double more_loss = get_real(b, "worst_loss") - get_real(a, "worst_loss");
    if (rank(a) != rank(b))
        return rank(a) - rank(b);
    return more_loss != 0 ? (more_loss > 0) - (more_loss < 0)
                          : strcmp(get_text(a, "summary"), get_text(b, "summary"));
}

json_t *list_alerts(const json_t *alerts, const json_t *silences, bool has_resolved, int64_t now_ms)
{
    json_t **views = xcalloc(json_object_size(alerts), sizeof(json_t *)), *list = json_array();
    size_t count = 0;
    for (struct member alert = first_member(alerts); alert.key; alert = next_member(alert)) {
        bool is_firing = text_is(alert.value, "state", "firing");
        if (!is_firing && !has_resolved)
            continue;
        /* A silence shows at once, before the correlator has come to it. */
        json_t *view = views[count++] = alert_view(alert.value);
        json_object_del(view, "silenced_until_ms");
        if (is_firing)
            json_object_set(
                view, "silenced_until_ms",
                json_object_get(silence_of_alert(silences, alert.value, now_ms), "until_ms"));
    }
    qsort(views, count, sizeof(json_t *), compare_alerts);
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, views[i]);
    free(views);
    return list;
}

json_t *list_marks(const json_t *marks, int64_t now_ms)
{
    json_t *list = json_array();
    for (struct member mark = first_member(marks); mark.key; mark = next_member(mark))
        if (!has_run_out(mark.value, now_ms))
            json_array_append(list, mark.value);
    return list;
}
