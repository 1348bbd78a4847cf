AM_CPPFLAGS = -D_GNU_SOURCE -I$(srcdir) -I$(srcdir)/lib \
	$(TEXT_CFLAGS) $(NETLINK_CFLAGS) $(PROBE_CFLAGS) $(COLLECTOR_CFLAGS)
AM_CFLAGS = -std=c11 -pthread -fstack-protector-strong $(WARNINGS) $(SANITIZERS)

# Each may use only those after it.
LAYERS = libcollector.a libcorrelate.a libprobe.a liblabel.a libfabric.a libbase.a
noinst_LIBRARIES = $(LAYERS)
LDADD = $(LAYERS) $(COLLECTOR_LIBS) $(PROBE_LIBS) $(NETLINK_LIBS) $(TEXT_LIBS) -lm

bin_PROGRAMS = spinewalk spinewalk-lab
spinewalk_lab_LDADD = liblabel.a libfabric.a libbase.a $(NETLINK_LIBS) $(TEXT_LIBS) -lm

libbase_a_SOURCES = \
	lib/base/address.c lib/base/address.h \
	lib/base/buffer.c lib/base/buffer.h \
	lib/base/clock.c lib/base/clock.h \
	lib/base/command.c lib/base/command.h \
	lib/base/cursor.h \
	lib/base/document.c lib/base/document.h \
	lib/base/document_yaml.c lib/base/document_yaml.h \
	lib/base/error.c lib/base/error.h \
	lib/base/folder.c lib/base/folder.h \
	lib/base/id_list.h \
	lib/base/intern.c lib/base/intern.h \
	lib/base/json.c lib/base/json.h \
	lib/base/log.c lib/base/log.h \
	lib/base/memory.c lib/base/memory.h \
	lib/base/options.c lib/base/options.h \
	lib/base/rng.h \
	lib/base/stop.c lib/base/stop.h \
	lib/base/text.c lib/base/text.h \
	lib/base/units.c lib/base/units.h

libfabric_a_SOURCES = \
	lib/fabric/assignment.c lib/fabric/assignment.h \
	lib/fabric/path.c lib/fabric/path.h \
	lib/fabric/plan.c lib/fabric/plan.h \
	lib/fabric/report.c lib/fabric/report.h \
	lib/fabric/results.c lib/fabric/results.h \
	lib/fabric/segments.c lib/fabric/segments.h \
	lib/fabric/topology.c lib/fabric/topology.h \
	lib/fabric/topology_file.h \
	lib/fabric/topology_read.c \
	lib/fabric/topology_write.c

liblabel_a_SOURCES = \
	lib/label/fib.c lib/label/fib.h \
	lib/label/netlink.c lib/label/netlink.h

libprobe_a_SOURCES = \
	probe/agent.c probe/agent.h \
	probe/client.c probe/client.h \
	probe/courier.c probe/courier.h \
	probe/engine.c probe/engine.h \
	probe/frame.c probe/frame.h \
	probe/gateway.c probe/gateway.h \
	probe/hop_check.h \
	probe/ledger.c probe/ledger.h \
	probe/pacer.c probe/pacer.h \
	probe/plane_check.c probe/plane_check.h \
	probe/port.c probe/port.h \
	probe/reply.c probe/reply.h \
	probe/stamp.c probe/stamp.h \
	probe/survey.c probe/survey.h

libcorrelate_a_SOURCES = \
	correlate/fault_search.c correlate/fault_search.h \
	correlate/findings.c correlate/findings.h \
	correlate/isolator.c correlate/isolator.h \
	correlate/loop_choice.c \
	correlate/loop_draw.c \
	correlate/loop_search.c \
	correlate/loss_model.c correlate/loss_model.h \
	correlate/plan_focus.c \
	correlate/plan_pairs.c \
	correlate/plan_review.c \
	correlate/plan_separation.c \
	correlate/planner.c correlate/planner.h \
	correlate/planning.h \
	correlate/verdict_json.c

libcollector_a_SOURCES = \
	collector/api.c collector/api.h \
	collector/collector.c collector/collector.h \
	collector/evidence.c collector/evidence.h \
	collector/fleet.c collector/fleet.h \
	collector/fleet_verdict.c collector/fleet_verdict.h \
	collector/http.c collector/http.h \
	collector/private_redis.c collector/private_redis.h \
	collector/redis.c collector/redis.h \
	collector/store.c collector/store.h

spinewalk_SOURCES = \
	cli/agent.c \
	cli/collector.c \
	cli/commands.h \
	cli/flags.c cli/flags.h \
	cli/isolate.c \
	cli/main.c \
	cli/plan.c \
	cli/probe.c \
	cli/probing.c cli/probing.h \
	cli/terminal.c cli/terminal.h \
	cli/topo_show.c \
	cli/verdict_text.c cli/verdict_text.h

spinewalk_lab_SOURCES = \
	contrib/lab/faults.c \
	contrib/lab/keeper.c \
	contrib/lab/lab.c contrib/lab/lab.h \
	contrib/lab/main.c \
	contrib/lab/routing.c \
	contrib/lab/settings.c contrib/lab/settings.h \
	contrib/lab/wiring.c

dist_man_MANS = \
	man/spinewalk.1 man/spinewalk-agent.1 man/spinewalk-collector.1 man/spinewalk-isolate.1 \
	man/spinewalk-lab.1 man/spinewalk-plan.1 man/spinewalk-probe.1 man/spinewalk-topo.1 \
	man/spinewalk-results.5 man/spinewalk-topology.5 man/spinewalk-verdict.5

dist_doc_DATA = README.md \
	docs/architecture.md docs/collector.md docs/method.md docs/performance.md docs/probes.md \
	docs/testing.md

examplesdir = $(docdir)/examples
dist_examples_DATA = examples/agent.yaml examples/collector.yaml examples/figure1.yaml

EXTRA_DIST = contrib/check contrib/install-packages contrib/lint contrib/quickstart

include tests/Makefile.inc
