/* Takes routers' BMP connections, and files what they report as feeds of a view. */
#ifndef COLLECTOR_BMP_STATION_H
#define COLLECTOR_BMP_STATION_H

#include <event2/event.h>

#include "correlate/sightings.h"

struct bmp_station;

/* A connection that brings more than `most_routes` from one neighbour is closed. */
struct bmp_station *bmp_station_open(struct event_base *loop, const struct endpoint *endpoint,
                                     struct view *view, uint32_t most_routes, struct error *error);
void bmp_station_close(struct bmp_station *station);

/* Makes live the routers that have sent their tables. True if there are some, and all have. */
bool bmp_station_refresh(struct bmp_station *station, int64_t quiet_ns);

#endif
