/* What passes between air.c and each mote of tsch.c in a slot. */
#include "mock.h"

struct action {
  enum { SLEEP, SCAN, LISTEN, SEND, SEND_TO_ALL, SEND_BEACON } kind;
  long network_slot; /* motes that disagree on it are in different networks, and do not hear each other */
  unsigned offset;
  unsigned sequence;
  struct packetbuf frame;
};

struct mote_calls {
  void (*switch_on)(int number);
  void (*begin_slot)(long slot, struct action *action);
  void (*hear)(const struct action *action);
  void (*end_try)(int is_acknowledged);
};
