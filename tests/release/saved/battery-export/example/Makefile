# Build with: make TARGET=cooja CONTIKI=path/to/contiki-ng
CONTIKI_PROJECT = node
all: $(CONTIKI_PROJECT)

MAKE_MAC = MAKE_MAC_TSCH
MAKE_NET = MAKE_NET_NULLNET
# Newer compilers warn of code in Contiki-NG 4.9 itself.
WERROR = 0
PROJECTDIRS += ..
PROJECT_SOURCEFILES += bufsim-schedule.c

ifndef CONTIKI
  $(error Name your Contiki-NG folder, as in: make TARGET=cooja CONTIKI=path/to/contiki-ng)
endif
include $(CONTIKI)/Makefile.include
