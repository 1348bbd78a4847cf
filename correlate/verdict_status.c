/* Reads and amends a verdict that has been worded. */
#include <string.h>

#include "base/json.h"
#include "correlate/verdict_json.h"

const char *const HEALTH_NAMES[] = {
    [HEALTH_HEALTHY] = "healthy", [HEALTH_FAULTY] = "faulty", [HEALTH_UNKNOWN] = "unknown"};

double verdict_loss_bound(const json_t *verdict)
{
    return get_real(json_object_get(verdict, "summary"), "loss_bound");
}

void verdict_doubt(json_t *verdict, const char *reason)
{
    if (verdict_health(verdict) != HEALTH_HEALTHY)
        return;
    put_text(verdict, "status", HEALTH_NAMES[HEALTH_UNKNOWN]);
    put_text(verdict, "reason", reason);
}

enum health verdict_health(const json_t *verdict)
{
    const char *status = get_text(verdict, "status");
    return strcmp(status, HEALTH_NAMES[HEALTH_HEALTHY]) == 0  ? HEALTH_HEALTHY
           : strcmp(status, HEALTH_NAMES[HEALTH_FAULTY]) == 0 ? HEALTH_FAULTY
                                                              : HEALTH_UNKNOWN;
}
