/* An event as each kind of receiver wants it. Names in it may hold any character. */
#include <ctype.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <syslog.h>
#include <time.h>
#include <unistd.h>

#include "base/calendar.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/text.h"
#include "collector/outlet_parts.h"

#define FIRING_FOR_MS (INT64_C(24) * 3600 * 1000)
#define CLOCK_MARGIN_MS 2000

#define MOST_SYSLOG_BYTES 2048 /* what receivers should take: RFC 5424 section 6.1 */
#define MOST_HEAD_BYTES 1400   /* of those, before the text */
#define MOST_PARAMETER_NAME 32
#define ENTERPRISE "32473" /* RFC 5612's, for want of a number of our own */

static bool is_resolved(const json_t *event)
{
    return strcmp(get_text(event, "status"), "resolved") == 0;
}

/* Prometheus's rule. Alertmanager would refuse any other name at every attempt. */
static bool is_label_name(const char *name)
{
    for (const char *letter = name; *letter; letter++)
        if (!isalnum((unsigned char)*letter) && *letter != '_')
            return false;
    return *name && !isdigit((unsigned char)*name);
}

/* Leaves nothing that ends a line or drives a terminal. */
static void flatten(char *text)
{
    text_mask_controls(text);
    for (; *text; text++)
        if (strncmp(text, "\u2028", 3) == 0 || strncmp(text, "\u2029", 3) == 0)
            memset(text, '?', 3);
}

static char *headline(const json_t *event)
{
    const json_t *alert = json_object_get(event, "alert");
    const char *resolution = get_text(alert, "resolution");
    struct buffer line = {0};
    if (is_resolved(event))
        buffer_printf(&line, "RESOLVED");
    else
        buffer_printf(&line, "FIRING (%s)", get_text(alert, "severity"));
    buffer_printf(&line, " %s: %s", get_text(alert, "name"), get_text(alert, "summary"));
    if (*resolution)
        buffer_printf(&line, " (%s)", resolution);
    flatten(line.bytes);
    return line.bytes;
}

static char *released_line(json_t *value)
{
    char *line = json_line(value);
    json_decref(value);
    return line;
}

char *webhook_body(const json_t *event)
{
    static const char special[] = "<>&", *const entities[] = {"&lt;", "&gt;", "&amp;"};
    char *line = headline(event);
    struct buffer text = {0};
    for (const char *letter = line; *letter; letter++) {
        const char *found = strchr(special, *letter);
        if (found)
            buffer_printf(&text, "%s", entities[found - special]);
        else
            buffer_append(&text, letter, 1);
    }
    json_t *body = allocated(json_copy((json_t *)event));
    put_text(body, "text", text.bytes);
    buffer_free(&text);
    free(line);
    return released_line(body);
}

/* Alertmanager takes only strings. */
static void annotate(json_t *annotations, const json_t *source, const char *key)
{
    char spare[32];
    const json_t *value = json_object_get(source, key);
    if (json_is_number(value))
        snprintf(spare, sizeof spare, "%g", json_number_value(value));
    put_text(annotations, key, json_is_number(value) ? spare : json_string_value(value));
}

static int64_t time_up_to(const json_t *alert, const char *key, int64_t latest_ms)
{
    int64_t ms = (int64_t)get_count(alert, key);
    return ms && ms < latest_ms ? ms : latest_ms;
}

static json_t *alertmanager_alert(const json_t *event, int64_t now_ms)
{
    const json_t *alert = json_object_get(event, "alert"), *fault = json_object_get(alert, "fault");
    json_t *result = json_object(), *labels = put_object(result, "labels"), *value;
    const char *name;
    json_object_foreach (json_object_get(alert, "labels"), name, value)
        if (is_label_name(name))
            put_text(labels, name, json_string_value(value));
    put_text(labels, "alertname", get_text(alert, "name"));
    put_text(labels, "severity", get_text(alert, "severity"));
    put_text(labels, "alert_id", get_text(alert, "id"));

    json_t *annotations = put_object(result, "annotations");
    annotate(annotations, alert, "summary");
    annotate(annotations, fault, "symptom");
    annotate(annotations, fault, "loss");
    annotate(annotations, fault, "confidence");
    annotate(annotations, alert, "resolution");

    /*
     * An end in Alertmanager's future, however near, loses to the later end that it already has,
     * and the alert goes on firing for a day. Hence the margin, and alertmanager_backdate.
     */
    bool resolved = is_resolved(event);
    int64_t end_ms = resolved ? time_up_to(alert, "resolved_ms", now_ms - CLOCK_MARGIN_MS)
                              : now_ms + FIRING_FOR_MS;
    int64_t start_ms = time_up_to(alert, "since_ms", resolved ? end_ms : now_ms);
    put_text(result, "startsAt", format_time_ms(start_ms).text);
    put_text(result, "endsAt", format_time_ms(end_ms).text);
    return result;
}

char *alertmanager_body(const json_t *events, int64_t now_ms)
{
    json_t *alerts = json_array();
    for (size_t i = 0; i < json_array_size(events); i++)
        json_array_append_new(alerts, alertmanager_alert(json_array_get(events, i), now_ms));
    return released_line(alerts);
}

/* Times of this form sort as text. */
static bool is_after(const json_t *alert, const char *key, int64_t ms)
{
    return strcmp(get_text(alert, key), format_time_ms(ms).text) > 0;
}

char *alertmanager_backdate(const char *body, int64_t now_ms, int64_t its_ms)
{
    json_t *alerts = allocated(json_loads(body, 0, NULL));
    bool changed = false;
    for (size_t i = 0; i < json_array_size(alerts); i++) {
        json_t *alert = json_array_get(alerts, i);
        if (is_after(alert, "endsAt", now_ms) || !is_after(alert, "endsAt", its_ms))
            continue;
        put_text(alert, "endsAt", format_time_ms(its_ms).text);
        if (is_after(alert, "startsAt", its_ms))
            put_text(alert, "startsAt", format_time_ms(its_ms).text);
        changed = true;
    }
    char *line = changed ? json_line(alerts) : NULL;
    json_decref(alerts);
    return line;
}

/* One that does not fit is left out, since part of a name could be taken for another. */
static void add_parameter(struct buffer *line, const char *name, const char *value)
{
    size_t before = line->length;
    buffer_printf(line, " %s=\"", name);
    for (; *value; value++) {
        if (strchr("\"\\]", *value))
            buffer_append(line, "\\", 1);
        buffer_append(line, value, 1);
    }
    buffer_append(line, "\"", 1);
    if (line->length > MOST_HEAD_BYTES)
        line->bytes[line->length = before] = '\0';
}

static bool is_visible_ascii(const char *text, bool or_space)
{
    for (; *text; text++)
        if ((unsigned char)*text > '~' || *text < (or_space ? ' ' : '!'))
            return false;
    return true;
}

/* RFC 5424 section 6. */
static void add_modern_head(struct buffer *line, const json_t *event, int64_t at_ms)
{
    const json_t *alert = json_object_get(event, "alert");
    char host[HOST_NAME_MAX + 1] = "";
    bool named = gethostname(host, sizeof host) == 0 && *host && is_visible_ascii(host, false);
    buffer_printf(line, "1 %s %s spinewalk %d %s [alert@" ENTERPRISE, format_time_ms(at_ms).text,
                  named ? host : "-", getpid(), get_text(alert, "name"));
    add_parameter(line, "id", get_text(alert, "id"));
    add_parameter(line, "event_id", get_text(event, "event_id"));
    add_parameter(line, "status", get_text(event, "status"));
    add_parameter(line, "severity", get_text(alert, "severity"));
    buffer_printf(line, "][labels@" ENTERPRISE);
    const char *name;
    json_t *value;
    json_object_foreach (json_object_get(alert, "labels"), name, value)
        if (is_label_name(name) && strlen(name) <= MOST_PARAMETER_NAME && json_is_string(value))
            add_parameter(line, name, json_string_value(value));
    buffer_printf(line, "] ");
}

/* As syslog(3) writes it: in local time, with no host. */
static void add_traditional_head(struct buffer *line, const json_t *event, int64_t at_ms)
{
    struct tm date = {0};
    char stamp[32];
    localtime_r(&(time_t){at_ms / 1000}, &date);
    strftime(stamp, sizeof stamp, "%b %e %H:%M:%S", &date);
    buffer_printf(line, "%s spinewalk[%d]: alert %s ", stamp, getpid(),
                  get_text(json_object_get(event, "alert"), "id"));
}

char *syslog_message(const struct outlet_settings *settings, const json_t *event)
{
    const json_t *alert = json_object_get(event, "alert");
    bool resolved = is_resolved(event), modern = settings->transport != SYSLOG_UNIX;
    unsigned firing = strcmp(get_text(alert, "severity"), "critical") == 0 ? LOG_CRIT : LOG_WARNING;
    int64_t at_ms = (int64_t)get_count(alert, resolved ? "resolved_ms" : "fired_ms");
    struct buffer line = {0};
    buffer_printf(&line, "<%u>", settings->facility * 8 + (resolved ? LOG_NOTICE : firing));
    (modern ? add_modern_head : add_traditional_head)(&line, event, at_ms);

    /* UTF-8 must start with a byte-order mark. Many receivers log it, so ASCII goes without. */
    char *text = headline(event);
    buffer_printf(&line, "%s%s", modern && !is_visible_ascii(text, true) ? "\ufeff" : "", text);
    free(text);
    flatten(line.bytes);
    if (line.length > MOST_SYSLOG_BYTES) {
        size_t end = MOST_SYSLOG_BYTES - strlen("...");
        while ((line.bytes[end] & 0xc0) == 0x80)
            end--;
        memcpy(line.bytes + end, "...", sizeof "...");
    }
    return line.bytes;
}
