# The STAMP reflector, its command and its tests.
