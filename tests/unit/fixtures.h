/* Helpers that several suites use. */
#ifndef TESTS_FIXTURES_H
#define TESTS_FIXTURES_H

#include <check.h>
#include <string.h>

#include "base/memory.h"
#include "base/rng.h"
#include "collector/job.h"
#include "fabric/path_json.h"
#include "tests/unit/fabrics.h"

#define ASSERT_HAS(text, part) ck_assert_msg(strstr(text, part), "no \"%s\" in: %s", part, text)

/* Each test is a process, so one error serves them all. */
extern struct error failure;
#define ASSERT_OK(call) ck_assert_msg(call, "%s", failure.message)

/* NULL, with `failure` set, if the text is refused. Its file is called "f". */
struct topology *topology_from_text(const char *text);

/* Likewise, of a collector's config, which may be NULL. Call jobs_free whatever the outcome. */
bool jobs_from_text(const char *config, const struct topology *topology, struct jobs *jobs);

uint32_t link_between(const struct topology *topology, const char *from, const char *to);

/* From names with spaces between them. */
struct walk walk_of(const struct topology *topology, const char *names);

/* For the host `agent` alone, or with NULL for all. */
struct plan plan_of(const struct topology *topology, const char *agent,
                    struct plan_request request);

/* Compares a value's JSON with `expected`, written with ' for ". */
void assert_json(const json_t *value, const char *expected);

/* Says why the tests that need `what` do not run; under SPINEWALK_NO_SKIPS that is fatal. */
void skip_tests(const char *what);

#endif
