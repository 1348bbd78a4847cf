/* One frame for the reflector. Any reply must keep the promises that make it safe to run. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "probe/arrival.h"
#include "probe/reflection.h"
#include "probe/stamp_wire.h"

#define NOW (1800000000 * SECOND)

static const uint8_t OWN_MAC[MAC_LENGTH] = {2, 0, 0, 0, 0, 1};

static struct prefix_set set_of(const char *ipv4, const char *ipv6)
{
    struct prefix both[2];
    struct prefix_set set = {0};
    struct error error;
    if (!prefix_parse(ipv4, &both[0], &error) || !prefix_parse(ipv6, &both[1], &error))
        abort();
    prefix_set_add(&set, &(struct prefix_list){.items = both, .count = 2});
    return set;
}

/* Else hardly any change to an IPv6 request would get past the checksum. */
static void leave_checksum_to_offload(uint8_t *frame, const struct arrival *request)
{
    uint32_t sum = IPPROTO_UDP + UDP_HEADER_LENGTH + (uint32_t)request->payload_length;
    for (size_t i = 0; i < sizeof request->source.bytes; i++)
        sum += (uint32_t)(request->source.bytes[i] + request->destination.bytes[i])
               << (i % 2 ? 0 : 8);
    store_number(frame + (request->payload - frame) - 2, (sum - 1) % UINT16_MAX + 1, 2);
}

static void check(struct reply *reply, const struct arrival *request, size_t request_length)
{
    size_t length = reply_finish(reply, NOW);
    assert(length <= request_length);
    assert(reply->datagram.payload_length >= STAMP_TLVS);
    assert(memcmp(reply->frame + reply->layout.length + STAMP_SENDER_SEQUENCE, request->payload,
                  4) == 0);

    struct arrival back;
    if (arrival_parse(reply->frame, length, &back)) {
        assert(address_equal(&back.destination, &request->source));
        assert(back.udp_port == request->source_port);
    } else { /* it has segments left, and the SRH lists the last first */
        assert(memcmp(reply->frame + ETHERNET_LENGTH + 48, request->source.bytes, 16) == 0);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct reply reply;
    struct reflection reflection = {STAMP_PORT, 1, set_of("198.18.128.14", "2001:db8:a:3::2")};
    reflection_allow(&reflection, set_of("198.18.0.0/15", "2001:db8::/32"));
    uint8_t *bytes = memcpy(xcalloc(size, 1), data, size);
    struct arrival request;
    if (arrival_parse(bytes, size, &request) && request.ttl)
        leave_checksum_to_offload(bytes, &request);

    struct captured_frame frame = {bytes, size, OWN_MAC, NOW};
    if (reflection_take(&reflection, &frame, SECOND, NOW, &reply) == REFLECT_READY) {
        assert(prefix_set_has(&reflection.allowed, &request.source));
        check(&reply, &request, size);
    }
    free(bytes);
    reflection_free(&reflection);
    return 0;
}
