/* A static TSCH schedule and its routes. Written by bufsim export: do not edit.
 *
 * One firmware serves all motes: the tables are constant, and each mote finds its rows by its link-layer address.
 */
#include "bufsim-schedule.h"

#include "net/mac/tsch/tsch.h"
#include "sys/ctimer.h"
#include "sys/log.h"

#define LOG_MODULE "bufsim"
#define LOG_LEVEL LOG_LEVEL_WARN

#ifndef BUFSIM_CONF_H_
#error "Include bufsim-conf.h from project-conf.h"
#endif

/* Cooja makes a mote's address from its id, in another way with IPv6 than without. */
#if !NETSTACK_CONF_WITH_IPV6
#define COOJA_MOTE(id) { { (id) & 0xff, (id) >> 8 } }
#elif LINKADDR_SIZE == 2
#define COOJA_MOTE(id) { { (id) >> 8, (id) & 0xff } }
#else
#define COOJA_PAIR(id) (id) >> 8, (id) & 0xff
#define COOJA_MOTE(id) { { COOJA_PAIR(id), COOJA_PAIR(id), COOJA_PAIR(id), COOJA_PAIR(id) } }
#endif

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define CHANNEL_OFFSETS 1
#define MAX_JOIN_PRIORITY (TSCH_MAX_JOIN_PRIORITY - 2) /* no mote joins through one that advertises more */
#define TX LINK_OPTION_TX
#define RX LINK_OPTION_RX
#define BEACON 0
#define QUICK_PERIOD (115UL * CLOCK_SECOND / 1000 + 4) /* TSCH divides by a quarter of it */
#define QUICK_FOR (600UL * CLOCK_SECOND)

struct cell {
  uint16_t timeslot;
  uint8_t channel_offset;
  uint8_t options;
  uint16_t peer;
};

struct route {
  uint16_t destination;
  uint16_t next_hop;
};

struct mote {
  linkaddr_t address;
  uint16_t time_source;
  uint16_t depth; /* time sources up to the coordinator */
  uint8_t beacons; /* whether any mote follows this one */
  uint32_t first_cell;
  uint16_t cell_count;
  uint32_t first_route;
  uint16_t route_count;
};

static const uint16_t shared_slots[] = { 0 };

static const struct mote motes[BUFSIM_MOTES] = {
  { COOJA_MOTE(1), 0, 0, 1, 0, 2, 0, 0 }, /* mote 0 */
  { COOJA_MOTE(2), 0, 1, 1, 2, 4, 0, 1 }, /* mote 1 */
  { COOJA_MOTE(3), 1, 2, 0, 6, 1, 1, 1 }, /* mote 2 */
  { COOJA_MOTE(4), 1, 2, 1, 7, 3, 2, 1 }, /* mote 3 */
  { COOJA_MOTE(5), 3, 3, 0, 10, 1, 3, 1 }, /* mote 4 */
};

static const struct cell cells[] = {
  /* mote 0 */
  { 1, 0, BEACON, 0 },
  { 9, 0, RX, 1 },
  /* mote 1 */
  { 1, 0, BEACON, 1 },
  { 8, 0, RX, 3 },
  { 9, 0, TX, 0 },
  { 12, 0, RX, 2 },
  /* mote 2 */
  { 12, 0, TX, 1 },
  /* mote 3 */
  { 2, 0, BEACON, 3 },
  { 7, 0, RX, 4 },
  { 8, 0, TX, 1 },
  /* mote 4 */
  { 7, 0, TX, 3 },
};

static const struct route routes[] = {
  { 0, 0 }, /* mote 1 */
  { 0, 1 }, /* mote 2 */
  { 0, 1 }, /* mote 3 */
  { 0, 3 }, /* mote 4 */
};

/* This mote's row, while its cells are installed. */
static const struct mote *self;

static struct tsch_slotframe *slotframe;
static struct tsch_link *beacon_cells[1];
static unsigned beacon_cell_count;
static struct ctimer quick_beacons;

/* The platform's timing within a slot always stays. A longer slot only idles at its end. */
static int
slot_fits(void)
{
#ifndef BUFSIM_CONF_PLATFORM_TIMING
  if(tsch_timing_us[tsch_ts_timeslot_length] < BUFSIM_SLOT_US) {
    if(!tsch_is_associated) {
      LOG_WARN("the platform's timeslot of %u us is lengthened\n", (unsigned)tsch_timing_us[tsch_ts_timeslot_length]);
    }
    tsch_timing_us[tsch_ts_timeslot_length] = BUFSIM_SLOT_US;
    tsch_timing[tsch_ts_timeslot_length] = US_TO_RTIMERTICKS(tsch_timing_us[tsch_ts_timeslot_length]);
  }
#endif
  return tsch_timing_us[tsch_ts_timeslot_length] == BUFSIM_SLOT_US;
}

/* Whether offsets that differ are always on different channels. */
static int
channels_suffice(void)
{
  const uint8_t *channels = TSCH_DEFAULT_HOPPING_SEQUENCE;
  const unsigned length = sizeof(TSCH_DEFAULT_HOPPING_SEQUENCE);
  unsigned start, apart;

  for(start = 0; start < length; start++) {
    for(apart = 1; apart != CHANNEL_OFFSETS; apart++) {
      if(channels[start] == channels[(start + apart) % length]) {
        return 0;
      }
    }
  }
  return 1;
}

static int
add_cells(const struct mote *mote)
{
  const uint8_t shared = TX | RX | LINK_OPTION_SHARED | LINK_OPTION_TIME_KEEPING;
  unsigned i;

  slotframe = tsch_schedule_add_slotframe(0, BUFSIM_SLOTFRAME_LENGTH);
  if(slotframe == NULL) {
    return 0;
  }
  for(i = 0; i < COUNT(shared_slots); i++) {
    if(!tsch_schedule_add_link(slotframe, shared, LINK_TYPE_ADVERTISING, &tsch_broadcast_address,
                               shared_slots[i], 0, 1)) {
      return 0;
    }
  }
  for(i = 0; i < mote->cell_count; i++) {
    const struct cell *cell = &cells[mote->first_cell + i];
    const linkaddr_t *peer = &motes[cell->peer].address;

    if(cell->options == BEACON) {
      continue;
    }
    /* TSCH adds a cell even if it has no room for the neighbour's queue, so ask for that first. */
    if(cell->options == TX && !tsch_queue_add_nbr(peer)) {
      return 0;
    }
    if(!tsch_schedule_add_link(slotframe, cell->options, LINK_TYPE_NORMAL, peer,
                               cell->timeslot, cell->channel_offset, 1)) {
      return 0;
    }
  }
  return 1;
}

/* A mote follows its planned time source and no other. Left to itself, TSCH takes any that it hears: one that it has no
 * cell to, so that keep-alives crowd the shared cell, or one that follows this mote, so that both drift away. */
static int
is_planned_time_source(const struct tsch_neighbor *neighbor)
{
  return neighbor != NULL && neighbor == tsch_queue_get_nbr(&motes[self->time_source].address);
}

static void
end_quick_beacons(void *unused)
{
  (void)unused;
  while(beacon_cell_count > 0) {
    tsch_schedule_remove_link(slotframe, beacon_cells[--beacon_cell_count]);
  }
  tsch_set_eb_period(TSCH_EB_PERIOD);
}

/* For a while, beacon in cells of this mote's own, where no other mote's packet or acknowledgement is disturbed. */
static void
start_quick_beacons(void)
{
  const struct cell *cell;

  for(cell = &cells[self->first_cell]; cell != &cells[self->first_cell + self->cell_count]; cell++) {
    if(cell->options == BEACON) {
      struct tsch_link *link = tsch_schedule_add_link(slotframe, TX, LINK_TYPE_ADVERTISING_ONLY, &tsch_broadcast_address,
                                                      cell->timeslot, cell->channel_offset, 1);
      if(link != NULL) {
        beacon_cells[beacon_cell_count++] = link;
      }
    }
  }
  if(beacon_cell_count > 0) {
    tsch_set_eb_period(QUICK_PERIOD);
    ctimer_set(&quick_beacons, QUICK_FOR, end_quick_beacons, NULL);
  }
}

bufsim_status_t
bufsim_schedule_install(void)
{
  const uint16_t mote = bufsim_mote(&linkaddr_node_addr);

  self = NULL;
  beacon_cell_count = 0;
  ctimer_stop(&quick_beacons);
  tsch_schedule_remove_all_slotframes();
  if(mote == BUFSIM_NO_MOTE) {
    LOG_ERR("this mote is not in the address table; export with --addresses\n");
    return BUFSIM_UNKNOWN_ADDRESS;
  }
  if(!slot_fits()) {
    LOG_ERR("a timeslot lasts %u us here; plan with that as frame.slot\n",
            (unsigned)tsch_timing_us[tsch_ts_timeslot_length]);
    return BUFSIM_WRONG_SLOT_LENGTH;
  }
  if(!channels_suffice()) {
    LOG_ERR("the hopping sequence needs %u different channels\n", (unsigned)CHANNEL_OFFSETS);
    return BUFSIM_TOO_FEW_CHANNELS;
  }
  if(!add_cells(&motes[mote])) {
    tsch_schedule_remove_all_slotframes();
    LOG_ERR("TSCH has no room for the cells or their neighbours; keep the limits of bufsim-conf.h\n");
    return BUFSIM_NO_ROOM;
  }
  self = &motes[mote];
  if(self->depth == 0) {
    tsch_set_coordinator(1);
    start_quick_beacons();
  } else if(!self->beacons) {
    tsch_set_eb_period(0);
  } else if(tsch_is_associated && is_planned_time_source(tsch_queue_get_time_source())) {
    start_quick_beacons(); /* also if the mote joined before the application called this */
  }
  return BUFSIM_OK;
}

uint16_t
bufsim_mote(const linkaddr_t *address)
{
  uint16_t mote;

  for(mote = 0; mote < BUFSIM_MOTES; mote++) {
    if(linkaddr_cmp(address, &motes[mote].address)) {
      return mote;
    }
  }
  return BUFSIM_NO_MOTE;
}

const linkaddr_t *
bufsim_address(uint16_t mote)
{
  return mote < BUFSIM_MOTES ? &motes[mote].address : NULL;
}

uint16_t
bufsim_destination(uint16_t index)
{
  return self != NULL && index < self->route_count ? routes[self->first_route + index].destination : BUFSIM_NO_MOTE;
}

const linkaddr_t *
bufsim_next_hop(uint16_t destination)
{
  uint16_t i;

  for(i = 0; self != NULL && i < self->route_count; i++) {
    if(routes[self->first_route + i].destination == destination) {
      return &motes[routes[self->first_route + i].next_hop].address;
    }
  }
  return NULL;
}

/* Whatever became of the schedule while the mote was out of the network, it starts with the right one. */
void
bufsim_joined(void)
{
  if(bufsim_schedule_install() == BUFSIM_OK && is_planned_time_source(tsch_queue_get_time_source())) {
    tsch_set_join_priority(self->depth < MAX_JOIN_PRIORITY ? self->depth : MAX_JOIN_PRIORITY);
  } else {
    tsch_disassociate(); /* and go on scanning */
    tsch_queue_free_unused_neighbors();
  }
}

void
bufsim_new_time_source(const struct tsch_neighbor *before, const struct tsch_neighbor *now)
{
  (void)before;
  if(self != NULL && tsch_is_associated && now != NULL && !is_planned_time_source(now)) {
    tsch_queue_update_time_source(&motes[self->time_source].address);
  }
}

/* After a failed one, TSCH would wait as long again, or leave at once if only acknowledgements have ever set its clock. */
void
bufsim_keep_alive_sent(int status, int transmissions)
{
  (void)transmissions;
  if(status == MAC_TX_NOACK) {
    sync_count += sync_count == 0;
    tsch_schedule_keepalive(1);
  }
}
