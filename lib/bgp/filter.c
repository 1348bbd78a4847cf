#include "bgp/filter.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "base/units.h"

#define RULE_FORM "expected \"permit|deny PREFIX|any [ge LENGTH] [le LENGTH]\""

static const char *next_word(char **rest)
{
    const char *word = strtok_r(NULL, " \t", rest);
    return word ? word : "";
}

static bool read_rule(char *text, struct filter_rule *rule, struct error *error)
{
    char *rest = NULL;
    const char *action = strtok_r(text, " \t", &rest);
    if (!action || (strcasecmp(action, "permit") != 0 && strcasecmp(action, "deny") != 0))
        return FAIL(error, RULE_FORM);
    *rule = (struct filter_rule){.permits = !strcasecmp(action, "permit")};
    const char *word = next_word(&rest);
    bool is_any = !strcasecmp(word, "any");
    if (!is_any && !prefix_parse(word, &rule->prefix, error))
        return false;

    uint64_t longest = 8 * address_length(&rule->prefix.address), least = rule->prefix.length;
    word = next_word(&rest);
    uint64_t most = is_any || *word ? longest : least;
    if (!strcasecmp(word, "ge")) {
        if (!parse_whole(next_word(&rest), least, longest, &least, error))
            return FAIL_WITHIN(error, "ge");
        word = next_word(&rest);
    }
    if (!strcasecmp(word, "le")) {
        if (!parse_whole(next_word(&rest), least, longest, &most, error))
            return FAIL_WITHIN(error, "le");
        word = next_word(&rest);
    }
    rule->least_length = (uint8_t)least;
    rule->most_length = (uint8_t)most;
    return !*word || FAIL(error, RULE_FORM);
}

bool filter_add(struct filter *filter, const char *rule, struct error *error)
{
    filter->is_set = true;
    filter->rules =
        array_reserve(filter->rules, &filter->capacity, filter->count + 1, sizeof *filter->rules);
    char *text = xstrdup(rule);
    bool ok = read_rule(text, &filter->rules[filter->count], error);
    free(text);
    filter->count += ok;
    return ok;
}

bool filter_permits(const struct filter *filter, const struct prefix *prefix)
{
    for (size_t i = 0; i < filter->count; i++) {
        const struct filter_rule *rule = &filter->rules[i];
        if (prefix->length >= rule->least_length && prefix->length <= rule->most_length &&
            (!rule->prefix.address.family || prefix_covers(&rule->prefix, prefix)))
            return rule->permits;
    }
    return !filter->is_set;
}
