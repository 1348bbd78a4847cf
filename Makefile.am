AM_CPPFLAGS = -D_GNU_SOURCE -I$(srcdir) -I$(srcdir)/lib \
	$(BASE_CFLAGS) $(EVENT_CFLAGS) $(NETLINK_CFLAGS) $(PROBE_CFLAGS) $(BPF_CFLAGS) $(COLLECTOR_CFLAGS)
AM_CFLAGS = -std=c11 -pthread $(HARDENING_CFLAGS) $(WARNINGS) $(SANITIZERS)
AM_LDFLAGS = $(HARDENING_LDFLAGS)

# Each may use only those after it.
LAYERS = librouter.a libcollector.a libcorrelate.a libprobe.a liblabel.a libbgp.a libfabric.a libbase.a
noinst_LIBRARIES = $(LAYERS)
LDADD = $(LAYERS) $(COLLECTOR_LIBS) $(PROBE_LIBS) $(BPF_LIBS) $(NETLINK_LIBS) $(BASE_LIBS) -lm

bin_PROGRAMS = spinewalk spinewalk-lab

libbase_a_SOURCES = \
	lib/base/address.c lib/base/address.h \
	lib/base/buffer.c lib/base/buffer.h \
	lib/base/calendar.c lib/base/calendar.h \
	lib/base/clock.c lib/base/clock.h \
	lib/base/command.c lib/base/command.h \
	lib/base/cron.c lib/base/cron.h \
	lib/base/csv.c lib/base/csv.h \
	lib/base/cursor.h \
	lib/base/document.c lib/base/document.h \
	lib/base/document_values.c \
	lib/base/document_yaml.c lib/base/document_yaml.h \
	lib/base/error.c lib/base/error.h \
	lib/base/folder.c lib/base/folder.h \
	lib/base/id_list.h \
	lib/base/id_lists.c lib/base/id_lists.h \
	lib/base/intern.c lib/base/intern.h \
	lib/base/json.c lib/base/json.h \
	lib/base/labels.c lib/base/labels.h \
	lib/base/listing.c lib/base/listing.h \
	lib/base/log.c lib/base/log.h \
	lib/base/memory.c lib/base/memory.h \
	lib/base/options.c lib/base/options.h \
	lib/base/prefix.c lib/base/prefix.h \
	lib/base/privileges.c lib/base/privileges.h \
	lib/base/rng.h \
	lib/base/sample.c lib/base/sample.h \
	lib/base/secret.c lib/base/secret.h \
	lib/base/stop.c lib/base/stop.h \
	lib/base/table.c lib/base/table.h \
	lib/base/text.c lib/base/text.h \
	lib/base/text_file.c \
	lib/base/units.c lib/base/units.h \
	lib/base/yaml_writer.c lib/base/yaml_writer.h

libfabric_a_SOURCES = \
	lib/fabric/assignment.c lib/fabric/assignment.h \
	lib/fabric/distances.c lib/fabric/distances.h \
	lib/fabric/fault_words.c lib/fabric/fault_words.h \
	lib/fabric/import/assemble.c \
	lib/fabric/import/cabling.c lib/fabric/import/cabling.h \
	lib/fabric/import/classify.c \
	lib/fabric/import/containerlab.c \
	lib/fabric/import/dot.c \
	lib/fabric/import/dot_survey.c lib/fabric/import/dot_survey.h \
	lib/fabric/import/formats.h \
	lib/fabric/import/lldp.c \
	lib/fabric/import/lldp_names.c lib/fabric/import/lldp_names.h \
	lib/fabric/import/lldp_output.c lib/fabric/import/lldp_output.h \
	lib/fabric/import/ours.c \
	lib/fabric/import/sheet.c \
	lib/fabric/import/sheet_columns.c lib/fabric/import/sheet_columns.h \
	lib/fabric/import/vocabulary.c lib/fabric/import/vocabulary.h \
	lib/fabric/loss_detail.c lib/fabric/loss_detail.h \
	lib/fabric/loss_detail_formats.c \
	lib/fabric/path.c lib/fabric/path.h \
	lib/fabric/path_index.c lib/fabric/path_index.h \
	lib/fabric/path_json.c lib/fabric/path_json.h \
	lib/fabric/path_service.h \
	lib/fabric/pinning.h \
	lib/fabric/plan.c lib/fabric/plan.h \
	lib/fabric/probe_limits.h \
	lib/fabric/report.c lib/fabric/report.h \
	lib/fabric/results.c lib/fabric/results.h \
	lib/fabric/results_csv.c lib/fabric/results_csv.h \
	lib/fabric/results_file.c lib/fabric/results_file.h \
	lib/fabric/roles.c lib/fabric/roles.h \
	lib/fabric/segments.c lib/fabric/segments.h \
	lib/fabric/spur.c lib/fabric/spur.h \
	lib/fabric/topology.c lib/fabric/topology.h \
	lib/fabric/topology_builder.h \
	lib/fabric/topology_file.h \
	lib/fabric/topology_merge.c lib/fabric/topology_merge.h \
	lib/fabric/topology_merge_edge.c \
	lib/fabric/topology_read.c \
	lib/fabric/topology_read_edge.c \
	lib/fabric/topology_read_unprobed.c \
	lib/fabric/topology_reader.c lib/fabric/topology_reader.h \
	lib/fabric/topology_source.c \
	lib/fabric/topology_tiers.c \
	lib/fabric/topology_write.c \
	lib/fabric/topology_write_dot.c

liblabel_a_SOURCES = \
	lib/label/allocator.c lib/label/allocator.h \
	lib/label/fib.c lib/label/fib.h \
	lib/label/installed.c lib/label/installed.h \
	lib/label/interface_watch.c lib/label/interface_watch.h \
	lib/label/interfaces.c lib/label/interfaces.h \
	lib/label/netlink.c lib/label/netlink.h \
	lib/label/overlay_routes.c lib/label/overlay_routes.h \
	lib/label/programmer.c lib/label/programmer.h \
	lib/label/settings.c lib/label/settings.h \
	lib/label/srh.c lib/label/srh.h

libprobe_a_SOURCES = \
	probe/agent.c probe/agent.h \
	probe/arrival.c probe/arrival.h \
	probe/bulletin.c probe/bulletin.h \
	probe/client.c probe/client.h \
	probe/courier.c probe/courier.h \
	probe/crew.c probe/crew.h \
	probe/echoes.c probe/echoes.h \
	probe/engine.c probe/engine.h \
	probe/engine_receive.c \
	probe/engine_send.c \
	probe/engine_state.h \
	probe/exit.c probe/exit.h \
	probe/fence.c probe/fence.h \
	probe/flowlet.h \
	probe/flowlet_maps.h \
	probe/frame.c probe/frame.h \
	probe/gateway.c probe/gateway.h \
	probe/headers.c probe/headers.h \
	probe/hop_check.h \
	probe/leash.c probe/leash.h \
	probe/ledger.c probe/ledger.h \
	probe/liaison.c probe/liaison.h \
	probe/orders.c probe/orders.h \
	probe/pacer.c probe/pacer.h \
	probe/plane_check.c probe/plane_check.h \
	probe/port.c probe/port.h \
	probe/probe.h \
	probe/reflect_filter.c probe/reflect_filter.h \
	probe/reflect_host.c probe/reflect_host.h \
	probe/reflect_prefixes.c probe/reflect_prefixes.h \
	probe/reflect_sessions.c probe/reflect_sessions.h \
	probe/reflect_tlvs.c probe/reflect_tlvs.h \
	probe/reflection.c probe/reflection.h \
	probe/reflector.c probe/reflector.h \
	probe/rota.c probe/rota.h \
	probe/settings.h \
	probe/shift.c probe/shift.h \
	probe/size_search.c probe/size_search.h \
	probe/spool.c probe/spool.h \
	probe/spool_file.c probe/spool_file.h \
	probe/stamp.c probe/stamp.h \
	probe/stamp_wire.h \
	probe/steer.c probe/steer.h \
	probe/steer_choice.c probe/steer_choice.h \
	probe/steer_feed.c probe/steer_feed.h \
	probe/steer_guard.c probe/steer_guard.h \
	probe/steer_host.c probe/steer_host.h \
	probe/steer_kernel.c probe/steer_kernel.h \
	probe/steer_paths.c probe/steer_paths.h \
	probe/survey.c probe/survey.h \
	probe/tallies.c probe/tallies.h \
	probe/thread.c probe/thread.h \
	probe/variety.c probe/variety.h

if HAVE_BPF
libprobe_a_SOURCES += probe/flowlet.c
nodist_libprobe_a_SOURCES = probe/flowlet_object.c
else
libprobe_a_SOURCES += probe/flowlet_absent.c
endif
MOSTLYCLEANFILES = probe/flowlet_object.c collector/web_files.c

# The eBPF program, as an array. libbpf reads its maps from the debugging information.
probe/flowlet_object.c: probe/flowlet.bpf.c probe/flowlet_maps.h contrib/embed
	$(AM_V_GEN)$(MKDIR_P) probe && \
	$(CLANG) -target bpf -O2 -g -Wall -Wextra $(filter -Werror,$(WARNINGS)) $(BPF_CFLAGS) \
		-fdebug-prefix-map='$(abs_builddir)'=. -I$(srcdir) -idirafter /usr/include/$(MULTIARCH) \
		-c $(srcdir)/probe/flowlet.bpf.c -o probe/flowlet.bpf.o && \
	$(srcdir)/contrib/embed EMBEDDED probe/flowlet.bpf.o >$@.new && mv $@.new $@

WEB_FILES = \
	collector/web/dom.js collector/web/icon.svg collector/web/index.html collector/web/map.css \
	collector/web/page.css collector/web/page.js collector/web/panels.js collector/web/viewport.js
nodist_libcollector_a_SOURCES = collector/web_files.c
collector/web_files.c: $(WEB_FILES) contrib/embed
	$(AM_V_GEN)$(MKDIR_P) collector && \
	$(srcdir)/contrib/embed WEB $(WEB_FILES:%=$(srcdir)/%) >$@.new && mv $@.new $@

libcorrelate_a_SOURCES = \
	correlate/aim.c correlate/aim.h \
	correlate/audit.c correlate/audit.h \
	correlate/audit_difference.c \
	correlate/between_json.c \
	correlate/bursts.c \
	correlate/clumping.c correlate/clumping.h \
	correlate/corroboration.c \
	correlate/course.c correlate/course.h \
	correlate/crossings.c \
	correlate/edge.c correlate/edge.h \
	correlate/edge_json.c \
	correlate/edge_judgement.c \
	correlate/edge_witnesses.c correlate/edge_witnesses.h \
	correlate/explanation.c \
	correlate/fault_json.c \
	correlate/fault_prices.c correlate/fault_prices.h \
	correlate/fault_search.c correlate/fault_search.h \
	correlate/findings.c correlate/findings.h \
	correlate/hindsight.c correlate/hindsight.h \
	correlate/inquest.c correlate/inquest.h \
	correlate/isolation.h \
	correlate/isolator.c correlate/isolator.h \
	correlate/learn.c correlate/learn.h \
	correlate/learn_anycast.c \
	correlate/learn_egress.c \
	correlate/learn_gaps.c \
	correlate/learn_hosts.c \
	correlate/learn_labels.c \
	correlate/learn_nodes.c \
	correlate/learn_origins.c \
	correlate/learn_prefixes.c \
	correlate/learning.h \
	correlate/legs.c \
	correlate/link_health.c correlate/link_health.h \
	correlate/loop_choice.c \
	correlate/loop_draw.c \
	correlate/loop_search.c \
	correlate/loss_fit.c \
	correlate/loss_model.c correlate/loss_model.h \
	correlate/overlay.c correlate/overlay.h \
	correlate/path_choices.c correlate/path_choices.h \
	correlate/path_health.c correlate/path_health.h \
	correlate/path_observations.c correlate/path_observations.h \
	correlate/path_offer.c correlate/path_offer.h \
	correlate/place.c correlate/place.h \
	correlate/plan_changes.c correlate/plan_changes.h \
	correlate/plan_extension.c \
	correlate/plan_focus.c \
	correlate/plan_hosts.c \
	correlate/plan_pairs.c \
	correlate/plan_parts.c \
	correlate/plan_review.c \
	correlate/plan_revision.c \
	correlate/plan_separation.c \
	correlate/plan_spurs.c \
	correlate/plan_sweep.c correlate/plan_sweep.h \
	correlate/planner.c correlate/planner.h \
	correlate/planning.h \
	correlate/policy.c correlate/policy.h \
	correlate/question.c correlate/question.h \
	correlate/renumber.c correlate/renumber.h \
	correlate/routes.c correlate/routes.h \
	correlate/scope.c correlate/scope.h \
	correlate/sighting_set.c correlate/sighting_set.h \
	correlate/sightings.c correlate/sightings.h \
	correlate/slab.c correlate/slab.h \
	correlate/slow_places.c correlate/slow_places.h \
	correlate/slowness.c \
	correlate/symptoms.c \
	correlate/timeline.c correlate/timeline.h \
	correlate/timing.c correlate/timing.h \
	correlate/tracker.c correlate/tracker.h \
	correlate/verdict.c correlate/verdict.h \
	correlate/verdict_json.c correlate/verdict_json.h \
	correlate/verdict_status.c \
	correlate/vicinity.c correlate/vicinity.h \
	correlate/wording.h

libcollector_a_SOURCES = \
	collector/alert_book.c collector/alert_book.h \
	collector/alert_events.c \
	collector/alert_list.c collector/alert_list.h \
	collector/alert_subject.c collector/alert_subject.h \
	collector/api.c collector/api.h \
	collector/api_agents.c \
	collector/api_devices.c \
	collector/api_map.c \
	collector/api_marks.c \
	collector/api_operators.c \
	collector/api_paths.c \
	collector/api_reports.c \
	collector/archive.c collector/archive.h \
	collector/bmp_station.c collector/bmp_station.h \
	collector/collector.c collector/collector.h \
	collector/collector_state.h \
	collector/correlator.c collector/correlator.h \
	collector/dispatch.c collector/dispatch.h \
	collector/evidence.c collector/evidence.h \
	collector/exposition.c collector/exposition.h \
	collector/fault_alerts.c collector/fault_alerts.h \
	collector/filed_plan.c collector/filed_plan.h \
	collector/fleet.c collector/fleet.h \
	collector/fleet_clock.c collector/fleet_clock.h \
	collector/fleet_verdict.c collector/fleet_verdict.h \
	collector/gate.c collector/gate.h \
	collector/health.c collector/health.h \
	collector/history.c collector/history.h \
	collector/inbox.c collector/inbox.h \
	collector/job.c collector/job.h \
	collector/job_pass.c \
	collector/learner.c collector/learner.h \
	collector/lease.c collector/lease.h \
	collector/link_status.c \
	collector/link_table.c collector/link_table.h \
	collector/live_topology.c collector/live_topology.h \
	collector/long_poll.c collector/long_poll.h \
	collector/map/draw_fabric.c \
	collector/map/draw_heat.c \
	collector/map/draw_sheet.c \
	collector/map/drawing.h \
	collector/map/groups.c collector/map/groups.h \
	collector/map/layout.c \
	collector/map/map.c collector/map/map.h \
	collector/map/markup.c \
	collector/map/scene.c collector/map/scene.h \
	collector/marksman.c collector/marksman.h \
	collector/merged_verdict.c \
	collector/metrics.c collector/metrics.h \
	collector/orders.c collector/orders.h \
	collector/outlet.c collector/outlet.h \
	collector/outlet_config.c \
	collector/outlet_formats.c \
	collector/outlet_http.c \
	collector/outlet_parts.h \
	collector/outlet_syslog.c \
	collector/path_news.c \
	collector/patrol.c collector/patrol.h \
	collector/private_redis.c collector/private_redis.h \
	collector/redis.c collector/redis.h \
	collector/redis_cluster.c collector/redis_cluster.h \
	collector/redis_files.c collector/redis_files.h \
	collector/redis_link.c collector/redis_link.h \
	collector/redis_sentinel.c collector/redis_sentinel.h \
	collector/redis_url.c collector/redis_url.h \
	collector/roll_call.c \
	collector/routes.c collector/routes.h \
	collector/schedule.c collector/schedule.h \
	collector/scrape.c collector/scrape.h \
	collector/server.c collector/server.h \
	collector/server_clients.c collector/server_clients.h \
	collector/server_rate.c collector/server_rate.h \
	collector/server_settings.c collector/server_settings.h \
	collector/shares.c \
	collector/silence.c collector/silence.h \
	collector/state.c collector/state.h \
	collector/status.c \
	collector/store.c collector/store.h \
	collector/store_alarm.c collector/store_alarm.h \
	collector/tls.c collector/tls.h \
	collector/tokens.c collector/tokens.h \
	collector/web_files.h \
	collector/web_page.c collector/web_page.h

libbgp_a_SOURCES = \
	lib/bgp/as_path.c lib/bgp/as_path.h \
	lib/bgp/attribute_read.c lib/bgp/attribute_read.h \
	lib/bgp/attributes.c lib/bgp/attributes.h \
	lib/bgp/bmp.c lib/bgp/bmp.h \
	lib/bgp/config.c lib/bgp/config.h \
	lib/bgp/decision.c lib/bgp/decision.h \
	lib/bgp/filter.c lib/bgp/filter.h \
	lib/bgp/link_state.c lib/bgp/link_state.h \
	lib/bgp/message.c lib/bgp/message.h \
	lib/bgp/nlri.c lib/bgp/nlri.h \
	lib/bgp/open.c lib/bgp/open.h \
	lib/bgp/origin_mark.h \
	lib/bgp/outbox.c lib/bgp/outbox.h \
	lib/bgp/policy.c lib/bgp/policy.h \
	lib/bgp/prefix_sid.c lib/bgp/prefix_sid.h \
	lib/bgp/protocol.h \
	lib/bgp/rib.c lib/bgp/rib.h \
	lib/bgp/routing.c lib/bgp/routing.h \
	lib/bgp/session.c lib/bgp/session.h \
	lib/bgp/site.c lib/bgp/site.h \
	lib/bgp/speaker.c lib/bgp/speaker.h \
	lib/bgp/transport.c lib/bgp/transport.h \
	lib/bgp/tunnel.c lib/bgp/tunnel.h \
	lib/bgp/update_read.c lib/bgp/update_read.h \
	lib/bgp/update_write.c lib/bgp/update_write.h

librouter_a_SOURCES = \
	router/config.c router/config.h \
	router/control.c router/control.h \
	router/control_client.c router/control_client.h \
	router/egress.c router/egress.h \
	router/egress_config.c router/egress_config.h \
	router/forwarding.c router/forwarding.h \
	router/gateway_config.c router/gateway_config.h \
	router/gateway_watch.c router/gateway_watch.h \
	router/ingress.c router/ingress.h \
	router/peer_config.c router/peer_config.h \
	router/pinger.c router/pinger.h \
	router/router.c router/router.h \
	router/tables.c router/tables.h \
	router/tunnel_ways.c router/tunnel_ways.h

spinewalk_SOURCES = \
	cli/agent.c \
	cli/alerts.c \
	cli/asking.c cli/asking.h \
	cli/bgp.c \
	cli/check.c \
	cli/collector.c \
	cli/collector_config.c cli/collector_config.h \
	cli/columns.c cli/columns.h \
	cli/commands.h \
	cli/connecting.c cli/connecting.h \
	cli/drain.c \
	cli/fault_text.c cli/fault_text.h \
	cli/flags.c cli/flags.h \
	cli/history.c \
	cli/isolate.c \
	cli/learning.c cli/learning.h \
	cli/main.c \
	cli/marking.c cli/marking.h \
	cli/paths.c \
	cli/plan.c \
	cli/probe.c \
	cli/probing.c cli/probing.h \
	cli/reflect.c cli/reflect.h \
	cli/results.c \
	cli/results_text.c cli/results_text.h \
	cli/run.c \
	cli/serving.c cli/serving.h \
	cli/silence.c \
	cli/status.c \
	cli/status_text.c cli/status_text.h \
	cli/steer.c \
	cli/terminal.c cli/terminal.h \
	cli/token.c \
	cli/topo_check.c \
	cli/topo_learn.c \
	cli/topo_show.c \
	cli/topology_text.c cli/topology_text.h \
	cli/verdict_text.c cli/verdict_text.h

dist_man_MANS = \
	man/spinewalk-agent.1 man/spinewalk-alerts.1 man/spinewalk-alerts.5 man/spinewalk-bgp.1 \
	man/spinewalk-bgp.5 man/spinewalk-cabling.5 man/spinewalk-check.1 \
	man/spinewalk-collector.1 man/spinewalk-collector.5 man/spinewalk-drain.1 \
	man/spinewalk-files.5 man/spinewalk-history.1 man/spinewalk-isolate.1 man/spinewalk-lab.1 \
	man/spinewalk-paths.1 man/spinewalk-plan.1 man/spinewalk-plan.5 man/spinewalk-probe.1 \
	man/spinewalk-reflect.1 man/spinewalk-results.1 man/spinewalk-results.5 \
	man/spinewalk-run.1 man/spinewalk-silence.1 man/spinewalk-status.1 man/spinewalk-status.5 \
	man/spinewalk-steer.1 man/spinewalk-token.1 man/spinewalk-tokens.5 man/spinewalk-topo.1 \
	man/spinewalk-topology.5 man/spinewalk-verdict.5 man/spinewalk-watch.1 man/spinewalk.1

nobase_dist_doc_DATA = \
	LICENSE README.md docs/agent.md docs/architecture.md docs/bgp.md docs/collector.md \
	docs/faults.md docs/first-hour.md docs/gateways.md docs/learning.md docs/map-large.png \
	docs/map.md docs/map.png docs/method.md docs/monitoring.md docs/openapi.yaml \
	docs/operations.md docs/outputs.md docs/paths.md docs/performance.md docs/probes.md \
	docs/redis.md docs/security.md docs/sizing.md docs/steering.md docs/testing.md \
	docs/verdicts.md

examplesdir = $(docdir)/examples
dist_examples_DATA = examples/agent.yaml examples/borders.yaml examples/collector.yaml \
	examples/figure1.yaml examples/router.yaml examples/steer.yaml \
	examples/cables.csv examples/fabric.clab.yml examples/overlay.yaml examples/topology.dot

monitoringdir = $(pkgdatadir)/monitoring
dist_monitoring_DATA = contrib/monitoring/dashboard.json contrib/monitoring/rules.yaml

EXTRA_DIST = .ci/run .clang-format .clang-tidy .eslintrc.json \
	contrib/build-deb contrib/check contrib/check-release contrib/install-packages contrib/lint \
	contrib/quickstart
EXTRA_DIST += contrib/embed probe/flowlet.bpf.c $(WEB_FILES) \
	collector/web/answers.d.ts collector/web/jsconfig.json

include tests/Makefile.inc
include contrib/lab/Makefile.inc

include contrib/packaging/Makefile.inc
