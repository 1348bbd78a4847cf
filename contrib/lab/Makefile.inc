spinewalk_lab_LDADD = librouter.a liblabel.a libfabric.a libbase.a $(NETLINK_LIBS) $(TEXT_LIBS) -lm
spinewalk_lab_SOURCES = \
	contrib/lab/faults.c \
	contrib/lab/keeper.c \
	contrib/lab/lab.c contrib/lab/lab.h \
	contrib/lab/main.c \
	contrib/lab/router_config.c \
	contrib/lab/routers.c \
	contrib/lab/wiring.c
