#include "tests/unit/fixtures.h"

#include <stdio.h>

#include "base/json.h"
#include "base/log.h"
#include "fabric/topology_file.h"

struct error failure;

struct topology *topology_from_text(const char *text)
{
    struct buffer bytes = {0};
    struct document document;
    buffer_append(&bytes, text, strlen(text));
    struct topology *topology = document_parse(&document, "f", &bytes, &failure)
                                    ? topology_from_document(&document, false, &failure)
                                    : NULL;
    document_free(&document);
    return topology;
}

uint32_t link_between(const struct topology *topology, const char *from, const char *to)
{
    uint32_t link;
    ASSERT_OK(topology_require_link(topology, from, to, &link, &failure));
    return link;
}

struct walk walk_of(const struct topology *topology, const char *names)
{
    json_t *list = json_array();
    while (*names) {
        size_t length = strcspn(names, " ");
        json_array_append_new(list, json_stringn(names, length));
        names += length + (names[length] != '\0');
    }
    struct walk walk;
    ASSERT_OK(walk_from_json(topology, list, &walk, &failure));
    json_decref(list);
    return walk;
}

struct plan plan_of(const struct topology *topology, const char *agent, struct plan_request request)
{
    uint32_t host = agent ? topology_find(topology, agent) : NONE;
    const struct id_list agents = {.ids = &host, .count = 1};
    request.agents = agent ? &agents : NULL;
    request.max_segments = request.max_segments ? request.max_segments : DEFAULT_MAX_SEGMENTS;
    struct plan plan;
    ASSERT_OK(plan_fabric(topology, &request, &plan, &failure));
    return plan;
}

void assert_json(const json_t *value, const char *expected)
{
    ck_assert_ptr_nonnull(value);
    char *text = json_line(value);
    for (char *quote = text; (quote = strchr(quote, '"'));)
        *quote = '\'';
    ck_assert_str_eq(text, expected);
    free(text);
}

void skip_tests(const char *what)
{
    if (getenv("SPINEWALK_NO_SKIPS"))
        log_fatal("some tests need %s", what);
    printf("Skipping the tests that need %s.\n", what);
    fflush(stdout);
}

bool jobs_from_text(const char *config, const struct topology *topology, struct jobs *jobs)
{
    struct buffer text = {0};
    struct document document;
    buffer_printf(&text, "%s", config ? config : "{}");
    ASSERT_OK(document_parse(&document, "f", &text, &failure));
    bool ok = jobs_read(&document, &(struct job){.request.max_segments = DEFAULT_MAX_SEGMENTS},
                        topology, jobs, &failure);
    document_free(&document);
    return ok;
}
