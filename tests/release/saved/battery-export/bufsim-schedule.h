/* A static TSCH schedule and its routes. Written by bufsim export: do not edit. */
#ifndef BUFSIM_SCHEDULE_H_
#define BUFSIM_SCHEDULE_H_

#include "contiki.h"
#include "net/linkaddr.h"

#define BUFSIM_SLOTFRAME_LENGTH 23
#define BUFSIM_SLOT_US 10000
#define BUFSIM_PACKET_BYTES 100

/* Motes have numbers from 0, in the order of the address table. */
#define BUFSIM_MOTES 5
#define BUFSIM_NO_MOTE 0xffff

typedef enum {
  BUFSIM_OK,
  BUFSIM_UNKNOWN_ADDRESS,   /* this mote is not in the address table */
  BUFSIM_WRONG_SLOT_LENGTH, /* the platform's timeslot is longer than the schedule's */
  BUFSIM_TOO_FEW_CHANNELS,  /* on this hopping sequence, cells would collide */
  BUFSIM_NO_ROOM            /* TSCH could not add the slotframe, a cell or a neighbour */
} bufsim_status_t;

/* Replace TSCH's schedule by this mote's cells, and start the network if it is the coordinator. Call it once at boot.
 * A failure is logged too, and installs no cell. */
bufsim_status_t bufsim_schedule_install(void);

/* The number of the mote with this address, or BUFSIM_NO_MOTE. */
uint16_t bufsim_mote(const linkaddr_t *address);

/* The address of a mote, or NULL if there is none of that number. */
const linkaddr_t *bufsim_address(uint16_t mote);

/* The neighbour to hand a packet for this destination to, or NULL if the schedule has no route from here. */
const linkaddr_t *bufsim_next_hop(uint16_t destination);

/* The destinations that this mote has a route to, counted from 0, and then BUFSIM_NO_MOTE. */
uint16_t bufsim_destination(uint16_t index);

/* TSCH calls these; see bufsim-conf.h. */
struct tsch_neighbor;
void bufsim_joined(void);
void bufsim_new_time_source(const struct tsch_neighbor *before, const struct tsch_neighbor *now);
void bufsim_keep_alive_sent(int status, int transmissions);

#endif /* BUFSIM_SCHEDULE_H_ */
