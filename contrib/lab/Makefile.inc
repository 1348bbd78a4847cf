spinewalk_lab_LDADD = librouter.a liblabel.a libfabric.a libbase.a \
	$(EVENT_LIBS) $(NETLINK_LIBS) $(BASE_LIBS) -lm
spinewalk_lab_SOURCES = \
	contrib/lab/delay.c \
	contrib/lab/egress.c \
	contrib/lab/fault_options.c \
	contrib/lab/faults.c contrib/lab/faults.h \
	contrib/lab/flap.c \
	contrib/lab/forward.c \
	contrib/lab/keeper.c \
	contrib/lab/lab.c contrib/lab/lab.h \
	contrib/lab/local_segments.c \
	contrib/lab/main.c \
	contrib/lab/nft.c contrib/lab/nft.h \
	contrib/lab/numbering.c \
	contrib/lab/packet_faults.c \
	contrib/lab/process.c \
	contrib/lab/router_config.c \
	contrib/lab/routers.c \
	contrib/lab/segment_faults.c \
	contrib/lab/wiring.c
