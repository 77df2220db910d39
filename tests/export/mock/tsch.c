/* One mote with the exported test application, on a small TSCH: scanning, cells, queues, keep-alives and beacons.
 *
 * Clocks do not drift. Beside the application's lines it prints "MOCK slot mote event value" for these events:
 * "joined", "left", "plan" with the bypassed relay or -1, "keep_alive" when one is queued, and "waited" when a packet is
 * queued behind one.
 */
#include "air.h"
#include "application.h"

#define NETSTACK_MAC NETSTACK_CONF_MAC
extern const struct mac_driver NETSTACK_MAC;
#ifndef NETSTACK_CONF_NETWORK
#define NETSTACK_CONF_NETWORK nullnet_driver
#endif
extern const struct network_driver NETSTACK_CONF_NETWORK;
#ifndef TSCH_CONF_MAC_MAX_BE
#define TSCH_CONF_MAC_MAX_BE 5
#endif

#include "bufsim-test/bufsim-test.c"

#define MOST_TIMERS 16
#define TICKS(slots) ((uint64_t)(slots) * BUFSIM_SLOT_US * CLOCK_SECOND / 1000000)

struct tsch_link { int is_used; unsigned offset, options, type; struct tsch_neighbor *neighbor; };
struct tsch_slotframe { struct tsch_link links[BUFSIM_SLOTFRAME_LENGTH]; };

linkaddr_t linkaddr_node_addr;
const linkaddr_t tsch_broadcast_address = { { 0xff, 0xff } };
uint16_t tsch_timing_us[tsch_ts_elements_count] = { [tsch_ts_timeslot_length] = 10000 };
unsigned tsch_timing[tsch_ts_elements_count];
int tsch_is_associated;
unsigned long sync_count;
long tsch_current_asn;
struct process tsch_process = { 1 };
struct packetbuf packetbuf;

static int number, is_coordinator, was_associated, printed_relay = BUFSIM_NO_MOTE;
static long now, network_start, last_sync;
static int is_radio_on, is_locked, has_beacon, is_keep_alive_due;
static uint32_t beacon_period = TSCH_EB_PERIOD;
static struct ctimer *timers[MOST_TIMERS], keep_alive_timer, beacon_timer;
static struct tsch_slotframe schedule;
static struct tsch_neighbor neighbours[BUFSIM_MOTES], *time_source, *sending_to;
static struct { struct tsch_packet packet; struct queuebuf buffer; unsigned sequence; } pool[QUEUEBUF_NUM];
static struct packetbuf broadcast;
static unsigned sequence, last_heard[BUFSIM_MOTES];

static void report(const char *event, int value) { printf("MOCK %ld %d %s %d\n", now, number, event, value); }

/* ---- Timers ---- */

void ctimer_stop(struct ctimer *timer) { timer->callback = NULL; }

void
ctimer_set(struct ctimer *timer, clock_time_t ticks, void (*callback)(void *), void *argument)
{
  int i = 0;

  while(timers[i] != NULL && timers[i] != timer) {
    i++;
  }
  timers[i] = timer;
  *timer = (struct ctimer){ TICKS(now) + ticks, callback };
}

static void
run_timers(void)
{
  for(int i = 0; timers[i] != NULL; i++) {
    void (*callback)(void *) = timers[i]->callback;

    if(callback != NULL && timers[i]->due <= TICKS(now)) {
      timers[i]->callback = NULL;
      callback(NULL);
    }
  }
}

/* ---- The schedule and the neighbours ---- */

int tsch_schedule_remove_all_slotframes(void) { memset(&schedule, 0, sizeof(schedule)); return 1; }
int tsch_schedule_remove_slotframe(struct tsch_slotframe *frame) { return tsch_schedule_remove_all_slotframes(); }
struct tsch_slotframe *tsch_schedule_add_slotframe(uint16_t handle, uint16_t size) { return &schedule; }
struct tsch_neighbor *tsch_queue_get_nbr(const linkaddr_t *a) { return a->u8[0] == 0xff ? NULL : &neighbours[a->u8[0] - 1]; }
struct tsch_neighbor *tsch_queue_add_nbr(const linkaddr_t *address) { return tsch_queue_get_nbr(address); }
struct tsch_neighbor *tsch_queue_get_time_source(void) { return is_locked ? NULL : time_source; }
void tsch_queue_free_unused_neighbors(void) {}
void tsch_set_coordinator(int enable) { is_coordinator = enable; beacon_period = TSCH_EB_PERIOD; }
void tsch_set_eb_period(uint32_t period) { beacon_period = period; }
void tsch_set_join_priority(uint8_t priority) {}
void tsch_disassociate(void) { tsch_is_associated = 0; }
uint64_t tsch_get_network_uptime_ticks(void) { return (TICKS(2 * (now - network_start) + 1)) / 2; }
int tsch_get_lock(void) { return !is_locked++; }
void tsch_release_lock(void) { is_locked = 0; }

struct tsch_link *
tsch_schedule_add_link(struct tsch_slotframe *frame, uint8_t options, enum link_type type, const linkaddr_t *address,
                       uint16_t slot, uint16_t offset, uint8_t replace)
{
  int others = 0;

  for(int i = 0; i < BUFSIM_SLOTFRAME_LENGTH; i++) {
    others += i != slot && frame->links[i].is_used;
  }
  if(others == TSCH_SCHEDULE_CONF_MAX_LINKS) {
    abort();
  }
  frame->links[slot] = (struct tsch_link){ 1, offset, options, type, tsch_queue_get_nbr(address) };
  return &frame->links[slot];
}

int
tsch_queue_update_time_source(const linkaddr_t *address)
{
  struct tsch_neighbor *before = time_source;

  time_source = tsch_queue_get_nbr(address);
  if(time_source != before) {
    tsch_schedule_keepalive(0);
    TSCH_CALLBACK_NEW_TIME_SOURCE(before, time_source);
  }
  return 1;
}

static int
has_send_cell(const struct tsch_neighbor *neighbor)
{
  for(int slot = 0; slot < BUFSIM_SLOTFRAME_LENGTH; slot++) {
    if(schedule.links[slot].neighbor == neighbor && schedule.links[slot].options & LINK_OPTION_TX) {
      return 1;
    }
  }
  return 0;
}

/* ---- Queues ---- */

void tsch_queue_free_packet(struct tsch_packet *packet) { packet->qb = NULL; }

int
tsch_queue_global_packet_count(void)
{
  int count = has_beacon + (broadcast.length > 0);

  for(int i = 0; i < QUEUEBUF_NUM; i++) {
    count += pool[i].packet.qb != NULL;
  }
  return count;
}

static struct tsch_packet *
head_of(const struct tsch_neighbor *neighbor)
{
  return tsch_queue_is_empty(neighbor) ? NULL : neighbor->tx_array[ringbufindex_peek_get(&neighbor->tx_ringbuf)];
}

static void
enqueue(mac_callback_t callback, void *argument)
{
  struct tsch_neighbor *neighbor = tsch_queue_get_nbr(packetbuf_addr(PACKETBUF_ADDR_RECEIVER));
  struct ringbufindex *ring = &neighbor->tx_ringbuf;
  const int is_ring_full = ring->put - ring->taken == TSCH_QUEUE_CONF_NUM_PER_NEIGHBOR - 1;
  const int most_tries = packetbuf.most_tries ? packetbuf.most_tries : TSCH_CONF_MAC_MAX_FRAME_RETRIES + 1;
  int i = 0;

  if(!tsch_is_associated || is_ring_full || tsch_queue_global_packet_count() == QUEUEBUF_NUM) {
    mac_call_sent_callback(callback, argument, tsch_is_associated ? MAC_TX_QUEUE_FULL : MAC_TX_ERR, 1);
    return;
  }
  if(packetbuf.length == 0) {
    report("keep_alive", 1);
  }
  for(unsigned place = ring->taken; place != ring->put; place++) {
    if(neighbor->tx_array[place % TSCH_QUEUE_CONF_NUM_PER_NEIGHBOR]->qb->length == MAC_HEADER_BYTES) {
      report("waited", 1);
    }
  }
  while(pool[i].packet.qb != NULL) {
    i++;
  }
  memcpy(pool[i].buffer.data + MAC_HEADER_BYTES, packetbuf.data, packetbuf.length);
  pool[i].buffer.length = MAC_HEADER_BYTES + packetbuf.length;
  pool[i].sequence = ++sequence;
  pool[i].packet = (struct tsch_packet){ &pool[i].buffer, callback, argument, 0, most_tries, MAC_HEADER_BYTES };
  neighbor->tx_array[ring->put++ % TSCH_QUEUE_CONF_NUM_PER_NEIGHBOR] = &pool[i].packet;
}

/* There is room for one broadcast, and nobody is told what became of it. */
static void
send_frame(mac_callback_t callback, void *argument)
{
  if(packetbuf_addr(PACKETBUF_ADDR_RECEIVER)->u8[0] != 0) {
    enqueue(callback, argument);
  } else if(tsch_queue_global_packet_count() < QUEUEBUF_NUM) {
    broadcast = packetbuf;
  }
}

static void
dequeue(struct tsch_neighbor *neighbor, int status)
{
  struct tsch_packet *packet = neighbor->tx_array[ringbufindex_get(&neighbor->tx_ringbuf)];

  mac_call_sent_callback(packet->sent, packet->ptr, status, packet->transmissions);
  tsch_queue_free_packet(packet);
}

static int radio_off(void) { return is_radio_on = 0; }
const struct radio_driver NETSTACK_RADIO = { radio_off };
const struct mac_driver tschmac_driver = { .send = send_frame };
const struct network_driver nullnet_driver = { .input = deliver_to_application };

/* ---- Keep-alives and beacons ---- */

static void
keep_alive_sent(void *unused, int status, int tries)
{
  TSCH_CALLBACK_KA_SENT(status, tries);
  tsch_schedule_keepalive(0);
}

static void
send_keep_alive(void *unused)
{
  ctimer_stop(&keep_alive_timer);
  if(tsch_is_associated && time_source != NULL) {
    packetbuf_clear();
    packetbuf_set_addr(PACKETBUF_ADDR_RECEIVER, &time_source->address);
    NETSTACK_MAC.send(keep_alive_sent, NULL);
  }
}

void
tsch_schedule_keepalive(int immediate)
{
  is_keep_alive_due |= immediate;
  ctimer_set(&keep_alive_timer, TSCH_CONF_MAX_KEEPALIVE_TIMEOUT * (1 - drand48() / 10), send_keep_alive, NULL);
}

static void
queue_beacon(void *unused)
{
  if(tsch_is_associated && beacon_period > 0 && tsch_queue_global_packet_count() < QUEUEBUF_NUM) {
    has_beacon = 1;
  }
  ctimer_set(&beacon_timer, beacon_period ? beacon_period * (1 - drand48() / 4) : TSCH_EB_PERIOD, queue_beacon, NULL);
}

static void
synchronise(const struct tsch_neighbor *neighbor)
{
  if(neighbor == time_source) {
    last_sync = now;
    tsch_schedule_keepalive(0);
  }
}

/* ---- A slot ---- */

static void
leave(void)
{
  for(int i = 0; i < BUFSIM_MOTES; i++) {
    while(!tsch_queue_is_empty(&neighbours[i])) {
      dequeue(&neighbours[i], MAC_TX_ERR);
    }
  }
  time_source = NULL;
  has_beacon = 0;
  broadcast.length = 0;
  beacon_period = TSCH_EB_PERIOD;
}

static void
notice_changes(void)
{
  if(!is_coordinator && TICKS(now - last_sync) > TSCH_CONF_DESYNC_THRESHOLD) {
    tsch_disassociate();
  }
  if(tsch_is_associated != was_associated) {
    was_associated = tsch_is_associated;
    report(tsch_is_associated ? "joined" : "left", 1);
    if(!tsch_is_associated) {
      leave();
    }
  }
  if(bufsim_bypassed_relay() != printed_relay) {
    printed_relay = bufsim_bypassed_relay();
    report("plan", printed_relay == BUFSIM_NO_MOTE ? -1 : printed_relay);
  }
}

/* In a shared cell, that is any neighbour to which the mote has no cell of its own, once its backoff has run out. */
static struct tsch_neighbor *
neighbor_to_send_to(const struct tsch_link *link)
{
  struct tsch_neighbor *found = NULL;

  if(!(link->options & LINK_OPTION_SHARED)) {
    return link->neighbor != NULL && head_of(link->neighbor) != NULL ? link->neighbor : NULL;
  }
  for(struct tsch_neighbor *neighbor = neighbours; neighbor != neighbours + BUFSIM_MOTES; neighbor++) {
    if(neighbor->backoff_window > 0) {
      neighbor->backoff_window--;
    } else if(head_of(neighbor) != NULL && !has_send_cell(neighbor)) {
      found = neighbor;
    }
  }
  return found;
}

static void
begin_slot(long slot, struct action *action)
{
  const struct tsch_link *link;

  now = slot;
  if(is_coordinator && !tsch_is_associated) {
    tsch_is_associated = 1;
    network_start = now;
  }
  notice_changes();
  run_timers();
  if(is_keep_alive_due) {
    is_keep_alive_due = 0;
    send_keep_alive(NULL);
  }
  if(!tsch_is_associated) {
    is_radio_on |= process_is_running(&tsch_process);
    action->kind = is_radio_on ? SCAN : SLEEP;
    return;
  }
  link = &schedule.links[(now - network_start) % BUFSIM_SLOTFRAME_LENGTH];
  action->network_slot = now - network_start;
  action->offset = link->offset;
  sending_to = link->options & LINK_OPTION_TX ? neighbor_to_send_to(link) : NULL;
  if(link->options & LINK_OPTION_TX && link->type != LINK_TYPE_NORMAL && has_beacon) {
    has_beacon = 0;
    action->kind = SEND_BEACON;
  } else if(link->options & LINK_OPTION_SHARED && broadcast.length > 0) {
    action->kind = SEND_TO_ALL;
    action->sequence = ++sequence;
    action->frame = broadcast;
    broadcast.length = 0;
  } else if(sending_to != NULL) {
    const struct tsch_packet *packet = head_of(sending_to);

    action->kind = SEND;
    action->sequence = ((__typeof__(&pool[0]))packet)->sequence;
    action->frame.length = packet->qb->length - MAC_HEADER_BYTES;
    memcpy(action->frame.data, packet->qb->data + MAC_HEADER_BYTES, action->frame.length);
    action->frame.address[PACKETBUF_ADDR_RECEIVER] = sending_to->address;
  } else if(link->options & LINK_OPTION_RX) {
    action->kind = LISTEN;
  }
  action->frame.address[PACKETBUF_ADDR_SENDER] = linkaddr_node_addr;
}

static void
end_try(int is_acknowledged)
{
  struct tsch_packet *packet = head_of(sending_to);

  packet->transmissions++;
  if(is_acknowledged) {
    sending_to->backoff_exponent = 1;
    synchronise(sending_to);
  } else if(!has_send_cell(sending_to)) {
    sending_to->backoff_exponent = MIN(sending_to->backoff_exponent + 1, TSCH_CONF_MAC_MAX_BE);
    sending_to->backoff_window = rand() % (1 << sending_to->backoff_exponent);
  }
  if(is_acknowledged || packet->transmissions == packet->max_transmissions) {
    dequeue(sending_to, is_acknowledged ? MAC_TX_OK : MAC_TX_NOACK);
  }
}

static void
hear(const struct action *action)
{
  const linkaddr_t *address = &action->frame.address[PACKETBUF_ADDR_SENDER];
  const struct tsch_neighbor *sender = tsch_queue_get_nbr(address);

  if(!tsch_is_associated) {
    network_start = now - action->network_slot;
    last_sync = now;
    tsch_queue_update_time_source(address);
    tsch_is_associated = 1;
    TSCH_CALLBACK_JOINING_NETWORK();
    is_radio_on = !tsch_is_associated;
    return;
  }
  synchronise(sender);
  if(action->kind != SEND_BEACON) {
    packetbuf = action->frame;
    bufsim_counting_framer.parse();
    if(last_heard[sender - neighbours] != action->sequence) {
      last_heard[sender - neighbours] = action->sequence;
      NETSTACK_CONF_NETWORK.input();
    }
  }
}

static void
start(void *unused)
{
  boot();
  queue_beacon(NULL);
}

static void
switch_on(int own_number)
{
  number = own_number;
  linkaddr_node_addr = *bufsim_address(number);
  sequence = rand();
  for(int i = 0; i < BUFSIM_MOTES; i++) {
    neighbours[i].address = *bufsim_address(i);
    neighbours[i].backoff_exponent = 1;
  }
  ctimer_set(&beacon_timer, 0, start, NULL); /* in the first slot, when the time is known */
}

const struct mote_calls mote_calls = { switch_on, begin_slot, hear, end_try };
