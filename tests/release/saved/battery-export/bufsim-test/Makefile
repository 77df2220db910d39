# Written by bufsim export: do not edit. Build with: make TARGET=your-board CONTIKI=path/to/contiki-ng
CONTIKI_PROJECT = bufsim-test
all: $(CONTIKI_PROJECT)

MAKE_MAC = MAKE_MAC_TSCH
MAKE_NET = MAKE_NET_NULLNET
# Newer compilers warn of code in Contiki-NG 4.9 itself.
WERROR = 0
PROJECTDIRS += ..
PROJECT_SOURCEFILES += bufsim-schedule.c

# Cooja passes no environment on, so it needs this file.
-include contiki.mk
ifndef CONTIKI
  $(error Name your Contiki-NG folder, as in: echo CONTIKI=path/to/contiki-ng > contiki.mk)
endif
include $(CONTIKI)/Makefile.include
