/*
 * What each agent is to probe. The holder of the lease writes it to Redis, and every collector
 * answers from there, so an agent may ask any of them.
 *
 * An agent's orders are an object with a member a job: its "plan_id", "paths" and any "aim".
 */
#ifndef COLLECTOR_ORDERS_H
#define COLLECTOR_ORDERS_H

#include "collector/lease.h"
#include "collector/patrol.h"

/* Stores the plans that Redis lacks, and adds to the batch how the orders differ from `published`,
 * which has them by agent and is brought up to date. The stamp, which wakes the agents that wait,
 * changes with any plan. */
bool orders_publish(json_t *published, const struct patrols *patrols, struct batch *batch,
                    bool renews_stamp, int64_t now_ms, struct error *error);

/* Makes the next publication store every plan again. */
void orders_forget_plans(const struct patrols *patrols);

/* It changes with the jobs and their plans, but not with the aim. */
struct short_text orders_revision(const json_t *orders);

/* Of one job's order; 0 for NULL. */
uint64_t order_plan_id(const json_t *order);

#endif
