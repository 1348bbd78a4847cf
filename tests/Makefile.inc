TESTS = tests/unit/run
if SYSTEM_TESTS
TESTS += tests/system/run tests/system/run-mpls
endif

AM_TESTS_ENVIRONMENT = export SPINEWALK_BUILD='$(abs_builddir)';

check_PROGRAMS = tests/system/decode
if HAVE_CHECK
check_PROGRAMS += tests/unit/run
else
tests/unit/run:
	@echo "The unit tests need Check: install it and run ./configure again." >&2; false
endif

tests_unit_run_CPPFLAGS = $(AM_CPPFLAGS) $(CHECK_CFLAGS) -DSOURCE_FOLDER='"$(abs_srcdir)"'
# Check's assertion macros are not written for these warnings.
tests_unit_run_CFLAGS = $(AM_CFLAGS) -Wno-conversion -Wno-pedantic -Wno-format-extra-args
tests_unit_run_LDADD = $(LDADD) $(CHECK_LIBS)
tests_unit_run_SOURCES = \
	cli/fault_text.c cli/terminal.c cli/verdict_text.c tests/unit/accuracy.c \
	tests/unit/accuracy.h tests/unit/bgp_model.c tests/unit/bgp_model.h tests/unit/fabrics.c \
	tests/unit/fabrics.h tests/unit/fixtures.c tests/unit/fixtures.h tests/unit/main.c \
	tests/unit/receivers.c tests/unit/receivers.h tests/unit/redis_servers.c \
	tests/unit/redis_servers.h tests/unit/rig.c tests/unit/rig.h tests/unit/simulation.c \
	tests/unit/simulation.h tests/unit/suites.h tests/unit/test_agent.c \
	tests/unit/test_alerts.c tests/unit/test_base.c tests/unit/test_bgp_codec.c \
	tests/unit/test_bgp_rib.c tests/unit/test_collector.c tests/unit/test_correlator.c \
	tests/unit/test_cron.c tests/unit/test_document.c tests/unit/test_edges.c \
	tests/unit/test_inquest.c tests/unit/test_isolator.c tests/unit/test_jobs.c \
	tests/unit/test_kernel.c tests/unit/test_labels.c tests/unit/test_learning.c \
	tests/unit/test_ledger.c tests/unit/test_link_state.c tests/unit/test_options.c \
	tests/unit/test_outlets.c tests/unit/test_packets.c tests/unit/test_paths.c \
	tests/unit/test_planner.c tests/unit/test_redis.c tests/unit/test_reflector.c \
	tests/unit/test_results.c tests/unit/test_revision.c tests/unit/test_router_config.c \
	tests/unit/test_segments.c tests/unit/test_server.c tests/unit/test_slowness.c \
	tests/unit/test_spool.c tests/unit/test_steer.c tests/unit/test_timeline.c \
	tests/unit/test_tokens.c tests/unit/test_tokens.h tests/unit/test_topology.c \
	tests/unit/test_tracker.c

tests_system_decode_SOURCES = tests/system/decode.c

EXTRA_PROGRAMS = tests/bench/fleet-load tests/bench/bare-loop tests/bench/accuracy \
	tests/bench/isolating tests/bench/replanning
tests_bench_accuracy_CPPFLAGS = $(AM_CPPFLAGS) -DSOURCE_FOLDER='"$(abs_srcdir)"'
tests_bench_accuracy_SOURCES = tests/bench/accuracy.c \
	tests/unit/accuracy.c tests/unit/fabrics.c tests/unit/simulation.c
tests_bench_isolating_SOURCES = tests/bench/isolating.c tests/unit/simulation.c
tests_bench_bare_loop_SOURCES = tests/bench/bare_loop.c
tests_bench_fleet_load_SOURCES = tests/bench/fleet_load.c
tests_bench_replanning_SOURCES = tests/bench/replanning.c
CLEANFILES = $(EXTRA_PROGRAMS)

# The system tests take long. In `make distcheck`, the installed programs isolate a fault instead.
AM_DISTCHECK_CONFIGURE_FLAGS = --disable-system-tests
installcheck-local:
	$(srcdir)/tests/installed '$(DESTDIR)$(prefix)'

EXTRA_DIST += tests/installed

.PHONY: accuracy bench
accuracy: tests/bench/accuracy
	@tests/bench/accuracy $(PART)

bench: $(bin_PROGRAMS) $(EXTRA_PROGRAMS)
	@SPINEWALK_BUILD='$(abs_builddir)' PYTHONPATH='$(srcdir)/tests/system' \
		python3 -B $(srcdir)/tests/bench/bench.py $(BENCH)

EXTRA_DIST += \
	tests/bench/alerting.py tests/bench/bench.py tests/bench/bgp_intake.py \
	tests/bench/collecting.py tests/bench/isolating.py tests/bench/large_lab.py \
	tests/bench/learning.py tests/bench/one-hop.yaml tests/bench/planning.py \
	tests/bench/probing.py tests/bench/scale.py tests/bench/soak.py tests/bench/steering.py \
	tests/fuzz/bgp.c tests/fuzz/bmp.c tests/fuzz/consume.c tests/fuzz/consume.h \
	tests/fuzz/report.c tests/fuzz/run tests/fuzz/seeds.py tests/fuzz/stamp.c \
	tests/fuzz/topology.c tests/system/allocations.py tests/system/bgp_wire.py \
	tests/system/browser.py tests/system/cablings.py tests/system/captures.py \
	tests/system/clos.py tests/system/conftest.py tests/system/credentials.py \
	tests/system/fabrics.py tests/system/flows.py tests/system/harness.py \
	tests/system/meddler.py tests/system/mock_collector.py tests/system/receiver.py \
	tests/system/redis_servers.py tests/system/reflect_sender.py tests/system/routers.py \
	tests/system/rules_test.yaml tests/system/run tests/system/run-mpls \
	tests/system/stored_reports.py tests/system/test_agent.py tests/system/test_api.py \
	tests/system/test_bgp_egress.py tests/system/test_bgp_fabric.py \
	tests/system/test_bgp_gateways.py tests/system/test_bgp_interop.py \
	tests/system/test_bgp_routes.py tests/system/test_bgp_sessions.py \
	tests/system/test_cli.py tests/system/test_corpus.py tests/system/test_egress.py \
	tests/system/test_engine.py tests/system/test_failures.py tests/system/test_fleet.py \
	tests/system/test_format_errors.py tests/system/test_formats.py \
	tests/system/test_imported_lab.py tests/system/test_isolate.py tests/system/test_lab.py \
	tests/system/test_learn.py tests/system/test_lldp.py tests/system/test_manual.py \
	tests/system/test_monitoring.py tests/system/test_operators.py \
	tests/system/test_packaging.py tests/system/test_page.py tests/system/test_paths.py \
	tests/system/test_picture.py tests/system/test_reflector.py tests/system/test_server.py \
	tests/system/test_spellings.py tests/system/test_steer.py tests/system/test_symptoms.py \
	tests/system/test_wire.py tests/system/with-mpls
