/* An application to start from. It is yours: bufsim export never writes it again.
 *
 * Each mote forwards packets along the schedule's routes, and sends a short one of its own now and then.
 */
#include "bufsim-schedule.h"

#include "lib/random.h"
#include "net/mac/tsch/tsch.h"
#include "net/netstack.h"
#include "net/nullnet/nullnet.h"
#include "sys/log.h"

#include <string.h>

#define LOG_MODULE "node"
#define LOG_LEVEL LOG_LEVEL_INFO

/* Keep the traffic within what the scenario planned for. */
#define SEND_INTERVAL (60 * CLOCK_SECOND)

/* A packet starts with the numbers of its destination and its source, low byte first. */
#define HEADER_BYTES 4

static uint8_t packet[HEADER_BYTES + BUFSIM_PACKET_BYTES];

static uint16_t
number_at(unsigned index)
{
  return packet[index] | (uint16_t)packet[index + 1] << 8;
}

static void
deliver_or_forward(uint16_t length)
{
  const uint16_t destination = number_at(0);
  const linkaddr_t *next_hop = bufsim_next_hop(destination);

  if(destination == bufsim_mote(&linkaddr_node_addr)) {
    LOG_INFO("%u bytes from mote %u\n", length, number_at(2));
  } else if(next_hop == NULL) {
    LOG_WARN("no route to mote %u\n", destination);
  } else {
    nullnet_buf = packet;
    nullnet_len = length;
    NETSTACK_NETWORK.output(next_hop);
  }
}

static void
received(const void *data, uint16_t length, const linkaddr_t *sender, const linkaddr_t *receiver)
{
  (void)sender;
  (void)receiver;
  if(length >= HEADER_BYTES && length <= sizeof(packet)) { /* keep-alives are empty */
    memcpy(packet, data, length);
    deliver_or_forward(length);
  }
}

static void
send_to(uint16_t destination)
{
  const uint16_t source = bufsim_mote(&linkaddr_node_addr);
  const uint8_t header[HEADER_BYTES] = { destination & 0xff, destination >> 8, source & 0xff, source >> 8 };

  memcpy(packet, header, HEADER_BYTES);
  deliver_or_forward(HEADER_BYTES);
}

PROCESS(node_process, "node");
AUTOSTART_PROCESSES(&node_process);

PROCESS_THREAD(node_process, event, data)
{
  static struct etimer timer;

  PROCESS_BEGIN();
  if(bufsim_schedule_install() != BUFSIM_OK) {
    PROCESS_EXIT();
  }
  nullnet_set_input_callback(received);

  etimer_set(&timer, random_rand() % SEND_INTERVAL);
  while(1) {
    PROCESS_WAIT_EVENT_UNTIL(etimer_expired(&timer));
    etimer_set(&timer, SEND_INTERVAL);
    if(tsch_is_associated && bufsim_destination(0) != BUFSIM_NO_MOTE) {
      send_to(bufsim_destination(0));
    }
  }
  PROCESS_END();
}
