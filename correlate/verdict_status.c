/* Reads and amends a verdict that has been worded. */
#include <string.h>

#include "base/json.h"
#include "base/units.h"
#include "correlate/isolator.h"

#define FIRM_CONFIDENCE 0.95

const char *const HEALTH_NAMES[] = {
    [HEALTH_HEALTHY] = "healthy", [HEALTH_FAULTY] = "faulty", [HEALTH_UNKNOWN] = "unknown"};

double verdict_loss_bound(const json_t *verdict)
{
    return get_real(json_object_get(verdict, "summary"), "loss_bound");
}

bool parse_detect(const char *text, double *detect, struct error *error)
{
    return parse_share(text, detect, error) &&
           (*detect <= LOOSEST_BOUND || FAIL(error, "expected at most %s, not \"%s\"",
                                             format_percent(LOOSEST_BOUND).text, text));
}

void verdict_doubt(json_t *verdict, const char *reason)
{
    if (verdict_health(verdict) != HEALTH_HEALTHY)
        return;
    put_text(verdict, "status", HEALTH_NAMES[HEALTH_UNKNOWN]);
    put_text(verdict, "reason", reason);
}

/* More probes say nothing new of a black hole, nor of what every one of them crosses. */
static bool could_be_firmer(const json_t *fault, const json_t *summary)
{
    return get_real(fault, "confidence") < FIRM_CONFIDENCE && get_real(fault, "loss") < 1 &&
           get_count(json_object_get(fault, "evidence"), "paths") < get_count(summary, "paths");
}

bool verdict_wants_more_probes(const json_t *verdict, struct question question)
{
    const json_t *faults = json_object_get(verdict, "faults");
    for (size_t i = 0; i < json_array_size(faults); i++)
        if (could_be_firmer(json_array_get(faults, i), json_object_get(verdict, "summary")))
            return true;
    return json_array_size(json_object_get(verdict, "suspects")) ||
           (!json_array_size(faults) && verdict_loss_bound(verdict) > question.detect);
}

enum health verdict_health(const json_t *verdict)
{
    const char *status = get_text(verdict, "status");
    return strcmp(status, HEALTH_NAMES[HEALTH_HEALTHY]) == 0  ? HEALTH_HEALTHY
           : strcmp(status, HEALTH_NAMES[HEALTH_FAULTY]) == 0 ? HEALTH_FAULTY
                                                              : HEALTH_UNKNOWN;
}
