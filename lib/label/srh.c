#include "label/srh.h"

#include <string.h>

#include "base/buffer.h"

#define SEGMENT_ROUTING 4 /* the routing type */

size_t srh_write(const struct sid_list *sids, uint16_t tag, uint8_t srh[static MAX_SRH_LENGTH])
{
    size_t count = sids->count + sids->is_inserted, length = 8 + 16 * count;
    memset(srh, 0, length);
    srh[1] = (uint8_t)(2 * count);
    srh[2] = SEGMENT_ROUTING;
    srh[3] = srh[4] = (uint8_t)(count - 1); /* Segments Left and Last Entry */
    store_number(srh + 6, tag, 2);
    for (size_t i = 0; i < sids->count; i++)
        memcpy(srh + length - 16 * (i + 1), sids->items[i].bytes, 16);
    return length;
}
