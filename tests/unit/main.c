/* Runs every suite, or with CK_RUN_SUITE=NAME one of them. */
#include <stdlib.h>

#include "base/memory.h"
#include "tests/unit/suites.h"

#define HANG_SECONDS 120

int main(void)
{
    static const struct {
        const char *name;
        void (*add_tests)(TCase *);
    } suites[] = {
        {"base", add_base_tests},
        {"document", add_document_tests},
        {"options", add_options_tests},
        {"topology", add_topology_tests},
        {"segments", add_segments_tests},
        {"results", add_results_tests},
        {"planner", add_planner_tests},
        {"revision", add_revision_tests},
        {"isolator", add_isolator_tests},
        {"inquest", add_inquest_tests},
        {"slowness", add_slowness_tests},
        {"timeline", add_timeline_tests},
        {"edges", add_edge_tests},
        {"packets", add_packets_tests},
        {"ledger", add_ledger_tests},
        {"kernel", add_kernel_tests},
        {"collector", add_collector_tests},
        {"bgp_codec", add_bgp_codec_tests},
        {"bgp_rib", add_bgp_rib_tests},
        {"labels", add_labels_tests},
        {"router_config", add_router_config_tests},
        {"learning", add_learning_tests},
        {"link_state", add_link_state_tests},
        {"tracker", add_tracker_tests},
        {"redis", add_redis_tests},
        {"cron", add_cron_tests},
        {"outlets", add_outlets_tests},
        {"server", add_server_tests},
        {"tokens", add_tokens_tests},
        {"steer", add_steer_tests},
        {"spool", add_spool_tests},
        {"agent", add_agent_tests},
        {"alerts", add_alerts_tests},
        {"jobs", add_jobs_tests},
        {"paths", add_paths_tests},
        {"correlator", add_correlator_tests},
        {"cluster_store", add_cluster_store_tests},
        {"reflector", add_reflector_tests},
    };
    SRunner *runner = srunner_create(NULL);
    for (size_t i = 0; i < COUNT_OF(suites); i++) {
        Suite *suite = suite_create(suites[i].name);
        TCase *tests = tcase_create(suites[i].name);
        tcase_set_timeout(tests, HANG_SECONDS);
        suites[i].add_tests(tests);
        suite_add_tcase(suite, tests);
        srunner_add_suite(runner, suite);
    }
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner), ran = srunner_ntests_run(runner);
    srunner_free(runner);
    return failed || !ran ? EXIT_FAILURE : EXIT_SUCCESS;
}
