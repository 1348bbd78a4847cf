/* What the commands that ask a collector share. */
#ifndef CLI_ASKING_H
#define CLI_ASKING_H

#include "base/options.h"
#include "base/units.h"
#include "cli/connecting.h"

/* Opens a client by the options. NULL on failure. */
struct client *connect_by_flags(const struct options *options, struct error *error);

/* Lists the names and values that are given, as a request takes them. `query` has room for all. */
void make_query(const char *const (*pairs)[2], size_t count, const char **query);

/* The body of a successful answer, which must have the member `key`; else NULL. */
json_t *ask(struct client *client, const struct request *request, const char *key,
            struct error *error);

/* Both steps, for a command that asks once. */
json_t *ask_once(const struct options *options, const struct request *request, const char *key,
                 struct error *error);

/* Posts the object, which it releases. It is NULL if it would have held text that is not UTF-8. */
json_t *post_json(struct client *client, const char *path, json_t *object, const char *key,
                  struct error *error);

/* Prints the answer as JSON with --json, and else with `print`. */
void print_answer(const struct options *options, const json_t *answer,
                  void (*print)(FILE *, const json_t *));

/* "3m", "2h 5m": how long it is from one time to another. */
struct short_text format_span(int64_t from_ms, int64_t to_ms);

#endif
