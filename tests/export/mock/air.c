/* The air between motes that each run tsch.c, from a library of their own: mote-0.so, mote-1.so and so on.
 *
 * The arguments and the standard input are those of network.c. A mote that is switched off forgets everything.
 */
#include "air.h"
#include "bufsim-schedule.h"
#include <dlfcn.h>
#include <stdlib.h>

#define CHANNELS sizeof(TSCH_DEFAULT_HOPPING_SEQUENCE)

static double delivery[BUFSIM_MOTES][BUFSIM_MOTES];
static void *libraries[BUFSIM_MOTES];
static const struct mote_calls *motes[BUFSIM_MOTES];
static struct action actions[BUFSIM_MOTES];
static long scanned_slots[BUFSIM_MOTES];

static void
set_power(int mote, int is_on)
{
  char path[32];

  if(is_on && libraries[mote] == NULL) {
    sprintf(path, "./mote-%d.so", mote);
    libraries[mote] = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if(libraries[mote] == NULL) {
      fprintf(stderr, "%s\n", dlerror());
      exit(1);
    }
    motes[mote] = dlsym(libraries[mote], "mote_calls");
    motes[mote]->switch_on(mote);
  } else if(!is_on && libraries[mote] != NULL) {
    dlclose(libraries[mote]);
    libraries[mote] = NULL;
  }
}

static int
is_in_same_cell(int one, int other)
{
  return actions[one].network_slot == actions[other].network_slot && actions[one].offset == actions[other].offset;
}

static int
gets_through(int sender, int listener)
{
  if(actions[listener].kind == SCAN) {
    if(actions[sender].kind != SEND_BEACON || drand48() * CHANNELS >= 1) {
      return 0;
    }
  } else if(actions[listener].kind != LISTEN || !is_in_same_cell(sender, listener)) {
    return 0;
  }
  for(int other = 0; other < BUFSIM_MOTES; other++) {
    if(other != sender && actions[other].kind >= SEND && is_in_same_cell(sender, other) && delivery[other][listener] > 0) {
      return 0;
    }
  }
  return drand48() < delivery[sender][listener];
}

static void
send(int sender)
{
  if(actions[sender].kind != SEND) {
    for(int listener = 0; listener < BUFSIM_MOTES; listener++) {
      if(gets_through(sender, listener)) {
        motes[listener]->hear(&actions[sender]);
      }
    }
  } else {
    const int receiver = actions[sender].frame.address[PACKETBUF_ADDR_RECEIVER].u8[0] - 1;
    const int is_heard = gets_through(sender, receiver);

    if(is_heard) {
      motes[receiver]->hear(&actions[sender]);
    }
    motes[sender]->end_try(is_heard && drand48() < delivery[receiver][sender]);
  }
}

int
main(int count, char **arguments)
{
  struct { int mote; long start, end; } off[8];
  const long slots = atol(arguments[2]);
  int sender, receiver;

  srand(atoi(arguments[1]));
  srand48(atoi(arguments[1]));
  for(double share; scanf("%d %d %lf", &sender, &receiver, &share) == 3;) {
    delivery[sender][receiver] = share;
  }
  for(int i = 3; i < count; i++) {
    sscanf(arguments[i], "%d@%ld-%ld", &off[i - 3].mote, &off[i - 3].start, &off[i - 3].end);
  }
  for(long slot = 0; slot < slots; slot++) {
    for(int mote = 0; mote < BUFSIM_MOTES; mote++) {
      int is_on = 1;

      for(int i = 0; i < count - 3; i++) {
        is_on &= off[i].mote != mote || slot < off[i].start || slot >= off[i].end;
      }
      set_power(mote, is_on);
      actions[mote].kind = SLEEP;
      if(is_on) {
        motes[mote]->begin_slot(slot, &actions[mote]);
      }
      scanned_slots[mote] += actions[mote].kind == SCAN;
    }
    for(int mote = 0; mote < BUFSIM_MOTES; mote++) {
      if(actions[mote].kind >= SEND) {
        send(mote);
      }
    }
  }
  for(int mote = 0; mote < BUFSIM_MOTES; mote++) {
    printf("MOCK %ld %d scanned %ld\n", slots, mote, scanned_slots[mote]);
  }
  return 0;
}
