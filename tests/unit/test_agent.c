/* The agent's pure parts: its limits, and its reading of the collectors' clock and aim. */
#include "probe/bulletin.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

/* From JSON written with ' for ". */
static json_t *parse(const char *text)
{
    char *copy = xstrdup(text);
    for (char *quote = copy; (quote = strchr(quote, '\''));)
        *quote = '"';
    json_t *value = json_loads(copy, 0, NULL);
    free(copy);
    ck_assert_ptr_nonnull(value);
    return value;
}

#define LOOP "'hops':['A','t','s','t','A'],'segment_links':[1,1]"
#define ECHO "'hops':['A','t','Z','t','A'],'turn':2,'reflector':0,'segment_links':[0,0]"

static struct orders *orders_with(const char *changes)
{
    json_t *plan =
        parse("{'version':2,'plane':'srv6','interval_ms':500,"
              "'uplinks':[{'node':'t','address':'198.18.0.1','address6':'2001:db8:a::1'}],"
              "'reflectors':[{'name':'Z','address':'198.18.0.2','address6':'2001:db8::a'}],"
              "'paths':[{" LOOP ",'sids':['2001:db8::3','2001:db8::1']},"
              "{" ECHO ",'sids':['2001:db8::1'],'return_sids':['2001:db8::1']}]}");
    json_t *more = parse(changes);
    json_object_update(plan, more);
    struct orders *orders = orders_read("job", 1, plan);
    json_decref(more);
    json_decref(plan);
    return orders;
}

static const struct {
    const char *changes, *refusal;
} PLANS[] = {
    {"{}"},
    {"{'paths':[]}"},
    {"{'paths':[{" LOOP ",'sids':['2001:db8::3','2001:db8:1::1']}]}",
     "2001:db8:1::1 is not within"},
    {"{'paths':[{" ECHO ",'sids':['2001:db8::1'],'return_sids':['2001:db8:1::1']}]}",
     "2001:db8:1::1 is not within"},
    {"{'reflectors':[{'address6':'2001:db8:1::a'}]}", "path 2: 2001:db8:1::a is not within"},
    /* Each SID is allowed, but not the carrier that they make. */
    {"{'usid_block':'fcbb:bb00::/32','paths':[{" LOOP
     ",'sids':['fcbb:bb00:1::','fcbb:bb00:1::']}]}",
     "fcbb:bb00:1:1:: is not within"},
    {"{'paths':[{" LOOP ",'sids':['ff02::1','2001:db8::1']}]}", "not a unicast"},
    {"{'reflectors':[{'address6':'ff02::1'}]}", "not a unicast"},
    {"{'reflect_for':['224.0.0.1']}", "not a unicast"},
    {"{'uplinks':[{'node':'t','address6':'::1'}]}", "loopback"},
    {"{'plane':'mpls','paths':[{" LOOP ",'labels':[16000,23999]}]}"},
    {"{'plane':'mpls','paths':[{" LOOP ",'labels':[16000,24000]}]}", "label 24000"},
    {"{'plane':'mpls','paths':[{" ECHO ",'labels':[16000],'return_labels':[15999]}]}",
     "label 15999"},
    {"{'plane':'mpls','paths':[{" ECHO ",'labels':[16000],'return_labels':[16000]}]}",
     "198.18.0.2 is not within"},
    {"{'interval_ms':1}", "interval_ms"},
    {"{'interval_ms':9000000000000000000}", "interval_ms"},
    {"{'until_ms':9000000000000000000}", "until_ms"},
    {"{'rate':0}", "rate"},
    {"{'rate':4294967296}", "rate"},
    {"{'rate':'max'}", "rate"},
    {"{'size':65536}", "size"},
    {"{'dscp':[64]}", "dscp"},
    {"{'dscp':[0,1,2,3,4,5,6,7,8,9,10,11,12,13]}", "dscp"},
    {"{'version':99}", "version"},
};

START_TEST(a_plan_is_followed_only_within_the_limits)
{
    struct prefix allowed[2];
    ASSERT_OK(prefix_parse("2001:db8::/64", &allowed[0], &failure));
    ASSERT_OK(prefix_parse("fcbb:bb00:1::/64", &allowed[1], &failure));
    struct engine_settings settings = {.gateway.fence = {{allowed, 2}, 16000, 23999}};
    struct orders *orders = orders_with(PLANS[_i].changes);
    ck_assert_msg(orders_check(orders, &settings, &failure) == !PLANS[_i].refusal, "%s",
                  failure.message);
    if (PLANS[_i].refusal)
        ASSERT_HAS(failure.message, PLANS[_i].refusal);
    ck_assert_int_ge(orders->interval_ns, 50 * MILLISECOND);
    orders_release(orders);
}
END_TEST

START_TEST(a_plan_overrides_only_what_it_names)
{
    struct engine_settings settings = {.rate = 7, .classes = DEFAULT_CLASSES, .large_size = 999};
    struct orders *plain = orders_with("{}");
    struct orders *own = orders_with("{'rate':50,'dscp':[46,8,46],'size':0}");
    orders_apply(plain, &settings);
    ck_assert(settings.rate == 7 && settings.classes.count == 6 && settings.large_size == 999);
    orders_apply(own, &settings);
    ck_assert(settings.rate == 50 && settings.classes.count == 2 && settings.large_size == 0);
    ck_assert_uint_eq(settings.classes.dscp[0], 46);
    orders_release(plain);
    orders_release(own);
}
END_TEST

START_TEST(the_throttle_gives_its_rate_and_no_more)
{
    static const int64_t rates[] = {1, 30, 1000, 100000};
    struct throttle throttle = {(uint32_t)rates[_i]};
    uint64_t taken = 0;
    for (int64_t now = HOUR; now < HOUR + 10 * SECOND; now += 500 * MICROSECOND)
        taken += throttle_take(&throttle, now, 64);
    ck_assert_uint_ge(taken, 10 * rates[_i]);
    ck_assert_uint_le(taken, 10 * rates[_i] + rates[_i] * THROTTLE_BURST / SECOND + 1);
}
END_TEST

static int64_t offset_ms_after(struct bulletin *bulletin, int64_t asked_ms, int64_t read_ms,
                               int64_t answered_ms)
{
    json_t *body = json_pack("{sI}", "now_ms", (json_int_t)read_ms);
    bulletin_note_clock(bulletin, body, asked_ms * MILLISECOND, answered_ms * MILLISECOND);
    json_decref(body);
    return bulletin->clock_offset_ns / MILLISECOND;
}

START_TEST(a_slow_answer_moves_the_clock_only_as_far_as_it_proves)
{
    struct bulletin bulletin;
    bulletin_init(&bulletin);
    ck_assert_int_eq(offset_ms_after(&bulletin, 0, 5000, 900), 4100);
    ck_assert_int_eq(offset_ms_after(&bulletin, 1000, 6000, 1000), 5000);
    ck_assert_int_eq(offset_ms_after(&bulletin, 2000, 7010, 4000), 5000);
    ck_assert_int_eq(offset_ms_after(&bulletin, 10000, 14900, 10200), 4900); /* it runs slow */
    ck_assert_int_eq(offset_ms_after(&bulletin, 11000, 99000, 11000), 88000);
    bulletin_free(&bulletin);
}
END_TEST

START_TEST(each_plan_has_its_own_aim)
{
    struct bulletin bulletin;
    struct id_list aimed = {0};
    bulletin_init(&bulletin);
    json_t *answers = parse("[{'plan_id':'a','aim':[4,2]},{'plan_id':'b','aim':[1]},{}]");
    for (size_t i = 0; i < json_array_size(answers); i++)
        bulletin_note_aim(&bulletin, json_array_get(answers, i));
    ck_assert(!bulletin_read_aim(&bulletin, 0xc, &aimed));
    ck_assert(bulletin_read_aim(&bulletin, 0xa, &aimed) && aimed.count == 2 && aimed.ids[1] == 2);
    ck_assert(!bulletin_read_aim(&bulletin, 0xa, &aimed));
    bulletin_clear_aims(&bulletin);
    ck_assert(bulletin_read_aim(&bulletin, 0xa, &aimed) && !aimed.count);
    id_list_free(&aimed);
    json_decref(answers);
    bulletin_free(&bulletin);
}
END_TEST

void add_agent_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_plan_is_followed_only_within_the_limits, 0, COUNT_OF(PLANS));
    tcase_add_test(tests, a_plan_overrides_only_what_it_names);
    tcase_add_loop_test(tests, the_throttle_gives_its_rate_and_no_more, 0, 4);
    tcase_add_test(tests, a_slow_answer_moves_the_clock_only_as_far_as_it_proves);
    tcase_add_test(tests, each_plan_has_its_own_aim);
}
