AC_PREREQ([2.69])
AC_INIT([spinewalk], [0.1.0])
AC_CONFIG_SRCDIR([cli/main.c])
AC_CONFIG_AUX_DIR([build-aux])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_PROG_RANLIB
AM_PROG_AR
AC_SUBST([ARFLAGS], [cr])
PKG_PROG_PKG_CONFIG

PKG_CHECK_MODULES([BASE], [jansson >= 2.11 yaml-0.1 libcap libcgraph])
PKG_CHECK_MODULES([NETLINK], [libmnl])
PKG_CHECK_MODULES([EVENT], [libevent_core >= 2.1])
PKG_CHECK_MODULES([PROBE], [libpcap >= 1.9 libcrypto >= 3.0 libcurl])
PKG_CHECK_MODULES([COLLECTOR], [libevent_core >= 2.1 libevent_extra libevent_openssl libssl hiredis])
AC_CHECK_LIB([net], [libnet_init], [PROBE_LIBS="$PROBE_LIBS -lnet"],
    [AC_MSG_ERROR([libnet is missing; contrib/install-packages installs all that is needed])])
PKG_CHECK_MODULES([CHECK], [check], [have_check=yes], [have_check=no])
AM_CONDITIONAL([HAVE_CHECK], [test "$have_check" = yes])

AC_ARG_ENABLE([bpf], [AS_HELP_STRING([--disable-bpf],
    [leave out the eBPF modes of steer, which are built if libbpf and clang are found])])
AC_ARG_VAR([CLANG], [the compiler for the eBPF program])
have_bpf=no
AS_IF([test "$enable_bpf" != no], [
    AC_CHECK_PROGS([CLANG], [clang])
    AS_IF([test -n "$CLANG" && $CLANG -target bpf -x c -c /dev/null -o conftest.o 2>/dev/null],
        [PKG_CHECK_MODULES([BPF], [libbpf >= 1.0], [have_bpf=yes], [:])])
    AS_CASE([$have_bpf,$enable_bpf],
        [no,yes], [AC_MSG_ERROR([--enable-bpf needs libbpf 1.0 and a clang with the bpf target])],
        [no,*], [AC_MSG_WARN([without libbpf and clang, steer will have only --mode routes])])])
AM_CONDITIONAL([HAVE_BPF], [test "$have_bpf" = yes])
AC_SUBST([MULTIARCH], [$($CC -print-multiarch 2>/dev/null)])

AC_ARG_ENABLE([system-tests], [AS_HELP_STRING([--disable-system-tests],
    [have `make check` run only the unit tests])])
AM_CONDITIONAL([SYSTEM_TESTS], [test "$enable_system_tests" != no])
AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat compiler warnings as errors])])
AC_ARG_ENABLE([sanitizers], [AS_HELP_STRING([--enable-sanitizers], [build with ASan and UBSan])])

WARNINGS="-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wformat=2 -Wwrite-strings -Wvla"
WARNINGS="$WARNINGS -Wstrict-prototypes -Wmissing-prototypes -Wno-missing-field-initializers"
AS_IF([test "$enable_werror" = yes], [WARNINGS="$WARNINGS -Werror"])
AS_IF([test "$enable_sanitizers" = yes],
    [SANITIZERS="-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer"])
AC_SUBST([WARNINGS])
AC_SUBST([SANITIZERS])

# Each hardening flag is used if a program links with it and no warning. That leaves out
# _FORTIFY_SOURCE where the builder has set another level. It would also blind the sanitizers.
AC_ARG_ENABLE([hardening], [AS_HELP_STRING([--disable-hardening], [add no hardening flags])])
AC_DEFUN([HARDEN], [
    AC_MSG_CHECKING([whether to harden with $2])
    plain_cflags=$CFLAGS
    CFLAGS="$HARDENING_CFLAGS $2 $CFLAGS -Werror"
    AC_LINK_IFELSE([AC_LANG_PROGRAM([[#include <stdio.h>]], [[puts("");]])],
        [$1="$$1 $2"; AC_MSG_RESULT([yes])], [AC_MSG_RESULT([no])])
    CFLAGS=$plain_cflags])
AS_IF([test "$enable_hardening" != no], [
    AS_IF([test "$enable_sanitizers" != yes], [HARDEN([HARDENING_CFLAGS], [-D_FORTIFY_SOURCE=2])])
    HARDEN([HARDENING_CFLAGS], [-fstack-protector-strong])
    HARDEN([HARDENING_CFLAGS], [-fstack-clash-protection])
    HARDEN([HARDENING_CFLAGS], [-fcf-protection])
    HARDEN([HARDENING_CFLAGS], [-fPIE])
    HARDEN([HARDENING_LDFLAGS], [-pie])
    HARDEN([HARDENING_LDFLAGS], [[-Wl,-z,relro,-z,now,-z,noexecstack]])])
AC_SUBST([HARDENING_CFLAGS])
AC_SUBST([HARDENING_LDFLAGS])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
