# The STAMP reflector, its command and its tests.
libprobe_a_SOURCES += \
	probe/reflect_filter.c probe/reflect_filter.h \
	probe/reflect_host.c probe/reflect_host.h \
	probe/reflect_prefixes.c probe/reflect_prefixes.h \
	probe/reflect_sessions.c probe/reflect_sessions.h \
	probe/reflect_tlvs.c probe/reflect_tlvs.h \
	probe/reflection.c probe/reflection.h \
	probe/reflector.c probe/reflector.h

spinewalk_SOURCES += cli/reflect.c cli/reflect.h
tests_unit_run_SOURCES += tests/unit/test_reflector.c
dist_man_MANS += man/spinewalk-reflect.1
EXTRA_DIST += tests/fuzz/stamp.c tests/system/reflect_sender.py tests/system/test_reflector.py
