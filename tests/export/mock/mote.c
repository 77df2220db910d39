/* A mote with the address given in hexadecimal. It goes through the events that follow, and prints its state.
 *
 * "boot" installs the schedule. "join=ADDRESS" wipes it and joins through that mote's beacon. "follow=ADDRESS" changes
 * the time source, as TSCH does when a keep-alive fails. "links=N" and "neighbours=N" lower a limit. "wait" lets the
 * timer that was set last run out. "unanswered" is a keep-alive that gets no acknowledgement.
 */
#include "bufsim-schedule.h"
#include "no-queues.h"
#include <stdlib.h>

struct tsch_slotframe { uint16_t size; };
struct tsch_link { unsigned slot, offset, options, type; linkaddr_t address; };

linkaddr_t linkaddr_node_addr;
const linkaddr_t tsch_broadcast_address = { { 0xff, 0xff } };
uint16_t tsch_timing_us[tsch_ts_elements_count] = { [tsch_ts_timeslot_length] = 10000 };
unsigned tsch_timing[tsch_ts_elements_count] = { [tsch_ts_timeslot_length] = 100 };
int tsch_is_associated;
unsigned long sync_count;
long tsch_current_asn;

static struct tsch_slotframe slotframe;
static struct tsch_link links[TSCH_SCHEDULE_CONF_MAX_LINKS];
static struct tsch_neighbor neighbours[NBR_TABLE_CONF_MAX_NEIGHBORS], *time_source;
static int link_count, most_links = TSCH_SCHEDULE_CONF_MAX_LINKS;
static int neighbour_count, most_neighbours = NBR_TABLE_CONF_MAX_NEIGHBORS - 2; /* beside beacons and broadcasts */
static int coordinator, beacons = TSCH_EB_PERIOD, priority;
static struct ctimer *last_timer;

int tsch_schedule_remove_all_slotframes(void) { slotframe.size = link_count = 0; return 1; }
void tsch_set_coordinator(int enable) { coordinator = enable; }
void tsch_set_eb_period(uint32_t period) { beacons = period; }
void ctimer_set(struct ctimer *t, clock_time_t n, void (*f)(void *), void *a) { (void)n, (void)a, t->callback = f, last_timer = t; }
void ctimer_stop(struct ctimer *timer) { timer->callback = NULL; }
int tsch_schedule_remove_link(struct tsch_slotframe *f, struct tsch_link *link) { return f && link == &links[--link_count]; }
int tsch_schedule_remove_slotframe(struct tsch_slotframe *f) { return f && tsch_schedule_remove_all_slotframes(); }
uint64_t tsch_get_network_uptime_ticks(void) { return 0; }
void tsch_set_join_priority(uint8_t value) { priority = value; }
void tsch_disassociate(void) { tsch_is_associated = 0; }
void tsch_schedule_keepalive(int immediate) { printf("keep_alive %d\n", immediate); }
void tsch_queue_free_unused_neighbors(void) {}
struct tsch_neighbor *tsch_queue_get_time_source(void) { return time_source; }

struct tsch_slotframe *
tsch_schedule_add_slotframe(uint16_t handle, uint16_t size)
{
  if(handle != 0 || slotframe.size) {
    return NULL;
  }
  slotframe.size = size;
  return &slotframe;
}

struct tsch_link *
tsch_schedule_add_link(struct tsch_slotframe *frame, uint8_t options, enum link_type type, const linkaddr_t *address,
                       uint16_t slot, uint16_t offset, uint8_t replace)
{
  (void)replace;
  if(slot >= frame->size || link_count == most_links) {
    return NULL;
  }
  links[link_count] = (struct tsch_link){ slot, offset, options, type, *address };
  return &links[link_count++];
}

struct tsch_neighbor *
tsch_queue_get_nbr(const linkaddr_t *address)
{
  for(int i = 0; i < neighbour_count; i++) {
    if(linkaddr_cmp(&neighbours[i].address, address)) {
      return &neighbours[i];
    }
  }
  return NULL;
}

struct tsch_neighbor *
tsch_queue_add_nbr(const linkaddr_t *address)
{
  if(!tsch_queue_get_nbr(address) && neighbour_count < most_neighbours) {
    neighbours[neighbour_count++].address = *address;
  }
  return tsch_queue_get_nbr(address);
}

int
tsch_queue_update_time_source(const linkaddr_t *address)
{
  struct tsch_neighbor *before = time_source;

  if(coordinator) {
    return 0;
  }
  if((time_source = address ? tsch_queue_add_nbr(address) : NULL) != before) {
    TSCH_CALLBACK_NEW_TIME_SOURCE(before, time_source);
  }
  return time_source != NULL;
}

static linkaddr_t
parsed(const char *text)
{
  linkaddr_t address;

  for(int i = 0; i < LINKADDR_SIZE; i++) {
    sscanf(text + 2 * i, "%2hhx", &address.u8[i]);
  }
  return address;
}

static void
show(const linkaddr_t *address, const char *end)
{
  for(int i = 0; i < LINKADDR_SIZE; i++) {
    printf("%02x", address->u8[i]);
  }
  printf("%s", end);
}

int
main(int count, char **arguments)
{
#ifdef TSCH_CONF_DEFAULT_TIMESLOT_TIMING
  memcpy(tsch_timing_us, TSCH_CONF_DEFAULT_TIMESLOT_TIMING, sizeof(tsch_timing_us));
#endif
  linkaddr_node_addr = parsed(arguments[1]);
  for(int i = 2; i < count; i++) {
    const char *event = arguments[i], *value = strchr(event, '=');
    linkaddr_t other;

    if(!strcmp(event, "boot")) {
      printf("status %d\n", bufsim_schedule_install());
    } else if(!strcmp(event, "wait")) {
      last_timer->callback(NULL);
    } else if(!strcmp(event, "unanswered")) {
#ifdef TSCH_CALLBACK_KA_SENT
      TSCH_CALLBACK_KA_SENT(MAC_TX_NOACK, 8);
#endif
      tsch_is_associated &= sync_count > 0;
    } else if(!strncmp(event, "links", 5)) {
      most_links = atoi(value + 1);
    } else if(!strncmp(event, "neighbours", 10)) {
      most_neighbours = atoi(value + 1);
    } else if(!strncmp(event, "follow", 6)) {
      other = parsed(value + 1);
      tsch_queue_update_time_source(&other);
    } else {
      tsch_schedule_remove_all_slotframes();
      tsch_is_associated = 0;
      other = parsed(value + 1);
      tsch_queue_update_time_source(&other);
      tsch_is_associated = 1;
      tsch_current_asn = 1000;
      beacons = TSCH_EB_PERIOD;
      TSCH_CALLBACK_JOINING_NETWORK();
    }
  }

  printf("slots %u\nslot_us %u\n", slotframe.size, tsch_timing_us[tsch_ts_timeslot_length]);
  printf("coordinator %d\nbeacons %d\njoined %d\npriority %d\n", coordinator, beacons > 0, tsch_is_associated, priority);
  printf("period %d\ntiming %u %u\n", beacons, tsch_timing_us[tsch_ts_max_tx], tsch_timing[tsch_ts_timeslot_length]);
  printf("asn %ld\n", tsch_current_asn);
  if(time_source) {
    printf("time_source ");
    show(&time_source->address, "\n");
  }
  for(int i = 0; i < link_count; i++) {
    printf("%s %u %u %u %u ", links[i].type == LINK_TYPE_ADVERTISING_ONLY ? "beacon" : "cell", links[i].slot,
           links[i].offset, links[i].options, links[i].type);
    show(&links[i].address, "\n");
  }
  for(uint16_t i = 0; bufsim_destination(i) != BUFSIM_NO_MOTE; i++) {
    printf("route ");
    show(bufsim_address(bufsim_destination(i)), " ");
    show(bufsim_next_hop(bufsim_destination(i)), "\n");
  }
  return bufsim_next_hop(bufsim_mote(&linkaddr_node_addr)) != NULL || bufsim_address(BUFSIM_MOTES) != NULL;
}
