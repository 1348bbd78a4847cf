#ifndef TESTS_SUITES_H
#define TESTS_SUITES_H

#include <check.h>

void add_agent_tests(TCase *tests);
void add_alerts_tests(TCase *tests);
void add_base_tests(TCase *tests);
void add_bgp_codec_tests(TCase *tests);
void add_bgp_rib_tests(TCase *tests);
void add_cluster_store_tests(TCase *tests);
void add_collector_tests(TCase *tests);
void add_correlator_tests(TCase *tests);
void add_cron_tests(TCase *tests);
void add_document_tests(TCase *tests);
void add_inquest_tests(TCase *tests);
void add_isolator_tests(TCase *tests);
void add_jobs_tests(TCase *tests);
void add_paths_tests(TCase *tests);
void add_kernel_tests(TCase *tests);
void add_labels_tests(TCase *tests);
void add_learning_tests(TCase *tests);
void add_link_state_tests(TCase *tests);
void add_ledger_tests(TCase *tests);
void add_options_tests(TCase *tests);
void add_outlets_tests(TCase *tests);
void add_packets_tests(TCase *tests);
void add_planner_tests(TCase *tests);
void add_revision_tests(TCase *tests);
void add_redis_tests(TCase *tests);
void add_reflector_tests(TCase *tests);
void add_results_tests(TCase *tests);
void add_router_config_tests(TCase *tests);
void add_segments_tests(TCase *tests);
void add_server_tests(TCase *tests);
void add_slowness_tests(TCase *tests);
void add_spool_tests(TCase *tests);
void add_steer_tests(TCase *tests);
void add_timeline_tests(TCase *tests);
void add_edge_tests(TCase *tests);
void add_tokens_tests(TCase *tests);
void add_topology_tests(TCase *tests);
void add_tracker_tests(TCase *tests);

/* The collector's tests that hold on any Redis. */
void add_store_tests(TCase *tests);

#endif
