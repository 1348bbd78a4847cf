DAEMONS = agent bgp collector reflect steer

systemdunitdir = $(prefix)/lib/systemd/system
nodist_systemdunit_DATA = $(DAEMONS:%=spinewalk-%.service)
CLEANFILES += $(nodist_systemdunit_DATA)

# Each unit is its own part, and then what they all share.
spinewalk-%.service: contrib/packaging/systemd/%.in contrib/packaging/systemd/shared.in Makefile
	$(AM_V_GEN)sed 's,@BINDIR@,$(bindir),' $(filter %.in,$^) >$@

sysusersdir = $(prefix)/lib/sysusers.d
dist_sysusers_DATA = contrib/packaging/systemd/spinewalk.conf

bashcompletiondir = $(datadir)/bash-completion/completions
dist_bashcompletion_DATA = contrib/packaging/completions/spinewalk
zshcompletiondir = $(datadir)/zsh/site-functions
dist_zshcompletion_DATA = contrib/packaging/completions/_spinewalk

install-data-hook:
	ln -sf spinewalk '$(DESTDIR)$(bashcompletiondir)/spinewalk-lab'

uninstall-hook:
	rm -f '$(DESTDIR)$(bashcompletiondir)/spinewalk-lab'

EXTRA_DIST += $(DAEMONS:%=contrib/packaging/systemd/%.in) contrib/packaging/systemd/shared.in \
	contrib/packaging/debian/control contrib/packaging/debian/rules
