#include "cli/asking.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/json.h"

struct client *connect_by_flags(const struct options *options, struct error *error)
{
    struct client_settings settings = {0};
    struct client *client =
        read_connecting_flags(options, &settings, error) ? client_open(&settings, error) : NULL;
    client_settings_free(&settings);
    return client;
}

void make_query(const char *const (*pairs)[2], size_t count, const char **query)
{
    for (size_t i = 0; i < count; i++) {
        if (pairs[i][1]) {
            *query++ = pairs[i][0];
            *query++ = pairs[i][1];
        }
    }
    *query = NULL;
}

json_t *ask(struct client *client, const struct request *request, const char *key,
            struct error *error)
{
    struct response response = {0};
    if (client_request(client, request, &response, error) && response.status / 100 == 2 &&
        (json_object_get(response.body, key) ||
         FAIL(error, "the answer has no \"%s\"; is that a spinewalk collector?", key)))
        return response.body;
    json_decref(response.body);
    return NULL;
}

json_t *ask_once(const struct options *options, const struct request *request, const char *key,
                 struct error *error)
{
    struct client *client = connect_by_flags(options, error);
    json_t *answer = client ? ask(client, request, key, error) : NULL;
    client_close(client);
    return answer;
}

json_t *post_json(struct client *client, const char *path, json_t *object, const char *key,
                  struct error *error)
{
    if (!object) {
        error_set(error, "an argument is not UTF-8");
        return NULL;
    }
    char *text = json_line(object);
    struct request request = {.path = path,
                              .body = &(struct buffer){text, strlen(text)},
                              .content_type = "application/json"};
    json_t *answer = ask(client, &request, key, error);
    free(text);
    json_decref(object);
    return answer;
}

void print_answer(const struct options *options, const json_t *answer,
                  void (*print)(FILE *, const json_t *))
{
    if (option_given(options, "json"))
        print_json_line(stdout, json_incref((json_t *)answer));
    else
        print(stdout, answer);
}

struct short_text format_span(int64_t from_ms, int64_t to_ms)
{
    static const struct {
        int64_t seconds;
        char unit;
    } units[] = {{86400, 'd'}, {3600, 'h'}, {60, 'm'}, {1, 's'}};
    int64_t seconds = to_ms > from_ms ? (to_ms - from_ms + 500) / 1000 : 0;
    size_t u = 0;
    while (units[u].seconds > 1 && seconds < units[u].seconds)
        u++;
    struct short_text text;
    int64_t rest = units[u].seconds > 1 ? seconds % units[u].seconds / units[u + 1].seconds : 0;
    int length = snprintf(text.text, sizeof text.text, "%" PRId64 "%c", seconds / units[u].seconds,
                          units[u].unit);
    if (rest)
        snprintf(text.text + length, sizeof text.text - (size_t)length, " %d%c", (int)rest,
                 units[u + 1].unit);
    return text;
}
