/* Makes the scenario's traffic, and prints what arrives for bufsim verify. Written by bufsim export: do not edit.
 *
 * A packet is a header and a report of one mote's counters, low bytes first. Counters wrap, and start again at a join.
 * Time is the network's, so all motes agree on it.
 */
#include "bufsim-schedule.h"

#include "lib/random.h"
#include "net/mac/framer/framer-802154.h"
#include "net/mac/tsch/tsch.h"
#include "net/netstack.h"
#include "net/nullnet/nullnet.h"
#include "net/packetbuf.h"
#include "sys/ctimer.h"
#include "sys/energest.h"

#include <stdio.h>
#include <string.h>

#define PLAN 17359
#define CAPACITY 5
#define PAYLOAD_BYTES 104
#define HEADER_BYTES 14
#define LEAST_BYTES 53
#define OWN_FLOWS 1
#define PEERS 3
#define NO_FLOW 0xffff
#define SECOND_US 1000000UL
#define STATUS_EVERY_US (10 * SECOND_US)
#define REPORT_ONE_IN 16 /* of the packets that a relay forwards, so that it is heard even with no traffic of its own */

struct flow {
  uint16_t number;
  uint16_t destination;
  uint64_t gap_us; /* between bursts */
  uint8_t is_periodic;
  uint16_t goes_on; /* the chance in 65536 that a burst has another message */
  uint16_t first_size;
  uint16_t size_count; /* each is as likely */
};

struct role {
  uint16_t node; /* its place in the topology */
  uint8_t is_destination;
  uint16_t first_flow;
  uint16_t flow_count;
};

static const uint16_t sizes[] = { 100 };

static const struct flow flows[] = {
  { 0, 0, 2000000ULL, 0, 0, 0, 1 },
  { 1, 0, 2000000ULL, 0, 0, 0, 1 },
  { 2, 0, 4000000ULL, 0, 0, 0, 1 },
};

static const struct role roles[BUFSIM_MOTES] = {
  { 1, 1, 0, 0 },
  { 0, 0, 0, 0 },
  { 2, 0, 0, 1 },
  { 3, 0, 1, 1 },
  { 4, 0, 2, 1 },
};

struct peer {
  uint16_t mote;
  uint16_t tries, acknowledged, given_up; /* to it */
  uint16_t heard, taken; /* from it: with and without copies */
};

static struct {
  uint16_t mote;
  uint8_t is_joined, held;
  uint32_t random;
  uint64_t now_us, status_us, due_us[OWN_FLOWS];
  struct ctimer timer;
  struct {
    uint32_t joined_slot;
    uint8_t peak;
    uint16_t dropped_full, given_up, tries, heard, lines, peer_count, next_peer, sequence[OWN_FLOWS];
    struct peer peers[PEERS];
  } since_join;
} state;

#define COUNTS (state.since_join)

static uint8_t packet[PAYLOAD_BYTES];

static uint32_t
draw(void)
{
  state.random ^= state.random << 13;
  state.random ^= state.random >> 17;
  return state.random ^= state.random << 5;
}

/* The mean times minus the logarithm of a uniform draw, whose binary digits come from squaring. */
static uint64_t
exponential(uint64_t mean)
{
  uint32_t x = draw(), minus_log2 = 1UL << 16, bit;

  for(; x < 1UL << 31; x <<= 1) {
    minus_log2 += 1UL << 16;
  }
  for(x >>= 16, bit = 1UL << 15; bit != 0; bit >>= 1) {
    x = x * x >> 15;
    if(x >= 1UL << 16) {
      x >>= 1;
      minus_log2 -= bit;
    }
  }
  return mean * ((uint64_t)minus_log2 * 45426 >> 16) >> 16;
}

static uint8_t *
put(uint8_t *at, uint32_t value, int bytes)
{
  for(; bytes > 0; bytes--, value >>= 8) {
    *at++ = value & 0xff;
  }
  return at;
}

static uint32_t
slot_now(void)
{
  return (uint32_t)(state.now_us / BUFSIM_SLOT_US);
}

static uint32_t
radio_ms(energest_type_t type)
{
  return (uint32_t)(energest_type_time(type) * 1000 / ENERGEST_SECOND);
}

static struct peer *
peer_at(const linkaddr_t *address)
{
  uint16_t i;

  for(i = 0; i < COUNTS.peer_count; i++) {
    if(linkaddr_cmp(address, bufsim_address(COUNTS.peers[i].mote))) {
      return &COUNTS.peers[i];
    }
  }
  if(i == PEERS || (COUNTS.peers[i].mote = bufsim_mote(address)) == BUFSIM_NO_MOTE) {
    return NULL;
  }
  return &COUNTS.peers[COUNTS.peer_count++];
}

/* This mote's counters, with those of one peer after another. */
static void
write_report(void)
{
  const struct peer *peer = &COUNTS.peers[COUNTS.peer_count ? COUNTS.next_peer++ % COUNTS.peer_count : 0];
  uint8_t *at = put(packet + HEADER_BYTES, roles[state.mote].node, 2);

  energest_flush();
  at = put(put(put(at, COUNTS.joined_slot, 4), slot_now(), 4), COUNTS.peak, 1);
  at = put(put(put(put(at, COUNTS.dropped_full, 2), COUNTS.given_up, 2), COUNTS.tries, 2), COUNTS.heard, 2);
  at = put(put(at, radio_ms(ENERGEST_TYPE_TRANSMIT), 4), radio_ms(ENERGEST_TYPE_LISTEN), 4);
  at = put(at, COUNTS.peer_count ? roles[peer->mote].node : BUFSIM_NO_MOTE, 2);
  at = put(put(put(at, peer->tries, 2), peer->acknowledged, 2), peer->given_up, 2);
  put(put(at, peer->heard, 2), peer->taken, 2);
}

/* The packet in hexadecimal, between this mote's stamp and a CRC-16. Lines are counted, so a cut one is not a loss. */
static void
print_packet(void)
{
  static uint8_t line[12 + LEAST_BYTES + 2];
  static char text[2 * sizeof(line) + 1];
  uint8_t *at = put(put(put(line, PLAN, 2), roles[state.mote].node, 2), COUNTS.joined_slot, 2);
  uint16_t crc = 0xffff;
  unsigned i;

  memcpy(put(put(at, COUNTS.lines, 2), slot_now(), 4), packet, LEAST_BYTES);
  for(i = 0; i < 8 * (sizeof(line) - 2); i++) {
    crc = (uint16_t)(crc << 1) ^ ((crc >> 15 ^ line[i / 8] >> (7 - i % 8)) & 1 ? 0x1021 : 0);
  }
  put(line + sizeof(line) - 2, crc, 2);
  for(i = 0; i < 2 * sizeof(line); i++) {
    text[i] = "0123456789abcdef"[line[i / 2] >> (i % 2 ? 0 : 4) & 15];
  }
  printf("BUFSIM %s\n", text);
}

static void
sent(void *next_hop, int status, int tries)
{
  struct peer *peer = peer_at(next_hop);

  state.held--;
  if(peer != NULL && (status == MAC_TX_OK || status == MAC_TX_NOACK)) {
    COUNTS.tries += tries;
    COUNTS.given_up += status != MAC_TX_OK;
    peer->tries += tries;
    peer->given_up += status != MAC_TX_OK;
    peer->acknowledged += status == MAC_TX_OK;
  } else {
    COUNTS.dropped_full++;
  }
}

/* Past NullNet, which would not tell what became of the packet. The beacon's place in the pool is left to the beacon. */
static void
send_packet(uint16_t destination, uint16_t length)
{
  const linkaddr_t *next_hop = bufsim_next_hop(destination);

  if(next_hop == NULL || state.held == CAPACITY) {
    COUNTS.dropped_full++;
    return;
  }
  if(++state.held > COUNTS.peak) {
    COUNTS.peak = state.held;
  }
  packetbuf_clear();
  packetbuf_copyfrom(packet, length);
  packetbuf_set_addr(PACKETBUF_ADDR_RECEIVER, next_hop);
  NETSTACK_MAC.send(sent, (void *)next_hop);
}

/* A message gets room for all its packets or for none. */
static void
send_message(const struct flow *flow, uint16_t sequence)
{
  uint16_t left = sizes[flow->first_size + draw() % flow->size_count];
  const uint16_t parts = (left - 1) / BUFSIM_PACKET_BYTES + 1;
  uint16_t part;

  if(state.held + parts > CAPACITY) {
    COUNTS.dropped_full += parts;
    return;
  }
  for(part = 0; part < parts; part++, left -= BUFSIM_PACKET_BYTES) {
    const uint16_t length = MIN(MIN(left, BUFSIM_PACKET_BYTES), PAYLOAD_BYTES);
    uint8_t *at = put(put(put(packet, flow->destination, 2), flow->number, 2), COUNTS.joined_slot, 2);

    put(put(put(put(at, sequence, 2), part, 1), parts, 1), slot_now(), 4);
    write_report();
    send_packet(flow->destination, MAX(length, LEAST_BYTES));
  }
}

/* Read the network's clock, and start afresh if this mote has joined since it was last read. */
static int
is_in_network(void)
{
  const struct role *role = &roles[state.mote];
  const uint64_t before_us = state.now_us;
  uint16_t i;

  if(!tsch_is_associated) {
    return state.is_joined = 0;
  }
  state.now_us = tsch_get_network_uptime_ticks() * SECOND_US / CLOCK_SECOND;
  if(!state.is_joined || state.now_us + 10 * SECOND_US < before_us) {
    memset(&COUNTS, 0, sizeof(COUNTS));
    COUNTS.joined_slot = slot_now();
    state.random = (uint32_t)((random_rand() + ((uint32_t)state.mote << 16) + slot_now()) * 2654435761UL) | 1;
    state.status_us = state.now_us;
    for(i = 0; i < role->flow_count; i++) {
      const struct flow *flow = &flows[role->first_flow + i];
      state.due_us[i] = state.now_us + (flow->is_periodic ? flow->gap_us * (draw() >> 16) >> 16 : exponential(flow->gap_us));
    }
  }
  return state.is_joined = 1;
}

static void
tick(void *unused)
{
  const struct role *role = &roles[state.mote];
  uint64_t wait_us = SECOND_US;
  uint16_t i;

  (void)unused;
  if(is_in_network()) {
    for(i = 0; i < role->flow_count; i++) {
      const struct flow *flow = &flows[role->first_flow + i];

      while(state.due_us[i] <= state.now_us) {
        send_message(flow, COUNTS.sequence[i]++);
        if(draw() >> 16 >= flow->goes_on) {
          state.due_us[i] += flow->is_periodic ? flow->gap_us : exponential(flow->gap_us);
        }
      }
      wait_us = MIN(wait_us, state.due_us[i] - state.now_us);
    }
    if(role->is_destination && state.status_us <= state.now_us) {
      state.status_us = state.now_us + STATUS_EVERY_US;
      memset(packet, 0xff, HEADER_BYTES); /* of NO_FLOW */
      write_report();
      print_packet();
    }
  }
  ctimer_set(&state.timer, (clock_time_t)((wait_us * CLOCK_SECOND - 1) / SECOND_US + 1), tick, NULL);
}

static void
received(const void *data, uint16_t length, const linkaddr_t *sender, const linkaddr_t *receiver)
{
  struct peer *peer;
  uint16_t destination;

  (void)receiver;
  if(length < LEAST_BYTES || length > sizeof(packet) || !is_in_network()) { /* keep-alives are empty */
    return;
  }
  if((peer = peer_at(sender)) != NULL) {
    peer->taken++;
  }
  memcpy(packet, data, length);
  destination = packet[0] | (uint16_t)packet[1] << 8;
  if(destination == state.mote) {
    COUNTS.lines++;
    print_packet();
    return;
  }
  if(draw() % REPORT_ONE_IN == 0) {
    write_report();
  }
  send_packet(destination, length);
}

/* Only the framer sees copies of a packet. They tell a lost acknowledgement from a lost packet. */
static int
parse_and_count(void)
{
  const int header_bytes = framer_802154.parse();
  struct peer *peer;

  if(header_bytes >= 0 && packetbuf_datalen() >= LEAST_BYTES &&
     (peer = peer_at(packetbuf_addr(PACKETBUF_ADDR_SENDER))) != NULL) {
    peer->heard++;
    COUNTS.heard++;
  }
  return header_bytes;
}

static int
header_length(void)
{
  return framer_802154.length();
}

static int
create_header(void)
{
  return framer_802154.create();
}

const struct framer bufsim_counting_framer = { header_length, create_header, parse_and_count };

PROCESS(test_process, "bufsim test");
AUTOSTART_PROCESSES(&test_process);

PROCESS_THREAD(test_process, event, data)
{
  PROCESS_BEGIN();
  if(bufsim_schedule_install() == BUFSIM_OK) {
    state.mote = bufsim_mote(&linkaddr_node_addr);
    nullnet_set_input_callback(received);
    tick(NULL);
  }
  PROCESS_END();
}
