/* The part of Contiki-NG's interface that exported source uses. The tests include this under each header's name. */
#ifndef MOCK_H_
#define MOCK_H_

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CLOCK_SECOND 128
#include "bufsim-conf.h"

#ifndef LINKADDR_CONF_SIZE
#define LINKADDR_CONF_SIZE 8
#endif
#define LINKADDR_SIZE LINKADDR_CONF_SIZE
#define TSCH_DEFAULT_HOPPING_SEQUENCE TSCH_CONF_DEFAULT_HOPPING_SEQUENCE
#define TSCH_CONF_RX_WAIT 2200
#define TSCH_MAX_JOIN_PRIORITY 32
#define TSCH_EB_PERIOD TSCH_CONF_EB_PERIOD
#define QUEUEBUF_NUM QUEUEBUF_CONF_NUM
#define RTIMER_SECOND 32768U
#define random_rand() (rand() & 0xffff)
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#ifdef LLSEC802154_CONF_ENABLED
#define LLSEC802154_ENABLED LLSEC802154_CONF_ENABLED
#endif
#define US_TO_RTIMERTICKS(us) ((us) / 100)
#define LOG_WARN(...) (printf("warning "), printf(__VA_ARGS__))
#define LOG_ERR(...) (printf("error "), printf(__VA_ARGS__))

typedef union { unsigned char u8[LINKADDR_SIZE]; } linkaddr_t;
#define linkaddr_cmp(a, b) (memcmp(a, b, LINKADDR_SIZE) == 0)
extern linkaddr_t linkaddr_node_addr;
extern const linkaddr_t tsch_broadcast_address;

enum { LINK_OPTION_TX = 1, LINK_OPTION_RX = 2, LINK_OPTION_SHARED = 4, LINK_OPTION_TIME_KEEPING = 8 };
enum link_type { LINK_TYPE_NORMAL, LINK_TYPE_ADVERTISING, LINK_TYPE_ADVERTISING_ONLY };
enum {
  tsch_ts_cca_offset, tsch_ts_cca, tsch_ts_tx_offset, tsch_ts_rx_offset, tsch_ts_rx_ack_delay, tsch_ts_tx_ack_delay,
  tsch_ts_rx_wait, tsch_ts_ack_wait, tsch_ts_rx_tx, tsch_ts_max_ack, tsch_ts_max_tx, tsch_ts_timeslot_length,
  tsch_ts_elements_count
};
struct tsch_slotframe;
struct tsch_link;

typedef void (*mac_callback_t)(void *argument, int status, int tries);
struct queuebuf { uint8_t data[128]; uint16_t length; };
struct ringbufindex { unsigned taken, put; };
struct tsch_packet {
  struct queuebuf *qb;
  mac_callback_t sent;
  void *ptr;
  uint8_t transmissions, max_transmissions, header_len;
};
struct tsch_neighbor {
  linkaddr_t address;
  struct tsch_packet *tx_array[TSCH_QUEUE_CONF_NUM_PER_NEIGHBOR];
  struct ringbufindex tx_ringbuf;
  unsigned backoff_exponent, backoff_window;
};

extern uint16_t tsch_timing_us[tsch_ts_elements_count];
extern unsigned tsch_timing[tsch_ts_elements_count];
extern int tsch_is_associated;
extern unsigned long sync_count;
extern long tsch_current_asn;
#define TSCH_ASN_INIT(asn, high, low) ((asn) = (low))
enum { MAC_TX_OK, MAC_TX_NOACK, MAC_TX_ERR, MAC_TX_QUEUE_FULL };

typedef unsigned long clock_time_t;
struct ctimer { uint64_t due; void (*callback)(void *); };
void ctimer_set(struct ctimer *timer, clock_time_t ticks, void (*callback)(void *), void *argument);
void ctimer_stop(struct ctimer *timer);

int tsch_schedule_remove_all_slotframes(void);
struct tsch_slotframe *tsch_schedule_add_slotframe(uint16_t handle, uint16_t size);
struct tsch_link *tsch_schedule_add_link(struct tsch_slotframe *slotframe, uint8_t options, enum link_type type,
                                         const linkaddr_t *address, uint16_t slot, uint16_t offset, uint8_t replace);
int tsch_schedule_remove_link(struct tsch_slotframe *slotframe, struct tsch_link *link);
int tsch_schedule_remove_slotframe(struct tsch_slotframe *slotframe);
struct tsch_neighbor *tsch_queue_add_nbr(const linkaddr_t *address);
struct tsch_neighbor *tsch_queue_get_nbr(const linkaddr_t *address);
struct tsch_neighbor *tsch_queue_get_time_source(void);
int tsch_queue_update_time_source(const linkaddr_t *address);
void tsch_queue_free_unused_neighbors(void);
void tsch_set_coordinator(int enable);
void tsch_set_eb_period(uint32_t period);
void tsch_set_join_priority(uint8_t priority);
void tsch_disassociate(void);
void tsch_schedule_keepalive(int immediate);
uint64_t tsch_get_network_uptime_ticks(void);

/* Scanning */
struct process { int is_running; };
extern struct process tsch_process;
#define process_is_running(process) ((process)->is_running)
#define process_start(process, data) ((process)->is_running = 1)
#define process_exit(process) ((process)->is_running = 0)
struct radio_driver { int (*off)(void); };
extern const struct radio_driver NETSTACK_RADIO;

/* Frames and queues */
struct mac_driver {
  char *name;
  void (*init)(void);
  void (*send)(mac_callback_t sent, void *argument);
  void (*input)(void);
  int (*on)(void);
  int (*off)(void);
  int (*max_payload)(void);
};
struct network_driver {
  char *name;
  void (*init)(void);
  void (*input)(void);
  uint8_t (*output)(const linkaddr_t *receiver);
};
extern const struct mac_driver tschmac_driver;

enum { PACKETBUF_ADDR_SENDER, PACKETBUF_ADDR_RECEIVER, PACKETBUF_ATTR_MAX_MAC_TRANSMISSIONS };
struct packetbuf { uint8_t data[128]; uint16_t length; linkaddr_t address[2]; uint8_t most_tries; };
extern struct packetbuf packetbuf;
#define packetbuf_clear() memset(&packetbuf, 0, sizeof(packetbuf))
#define packetbuf_copyfrom(from, bytes) (packetbuf_clear(), memcpy(packetbuf.data, from, packetbuf.length = (bytes)))
#define packetbuf_dataptr() ((void *)packetbuf.data)
#define packetbuf_datalen() packetbuf.length
#define packetbuf_remaininglen() (sizeof(packetbuf.data) - packetbuf.length)
#define packetbuf_set_datalen(bytes) (packetbuf.length = (bytes))
#define packetbuf_addr(which) (&packetbuf.address[which])
#define packetbuf_set_addr(which, to) (packetbuf.address[which] = *(to))
#define packetbuf_set_attr(which, value) (packetbuf.most_tries = (value))
#define queuebuf_dataptr(buffer) ((void *)(buffer)->data)
#define queuebuf_datalen(buffer) ((buffer)->length)

static inline int
ringbufindex_peek_get(const struct ringbufindex *ring)
{
  return ring->taken == ring->put ? -1 : (int)(ring->taken % TSCH_QUEUE_CONF_NUM_PER_NEIGHBOR);
}

static inline int
ringbufindex_get(struct ringbufindex *ring)
{
  return ring->taken == ring->put ? -1 : (int)(ring->taken++ % TSCH_QUEUE_CONF_NUM_PER_NEIGHBOR);
}

static inline void
mac_call_sent_callback(mac_callback_t sent, void *argument, int status, int tries)
{
  if(sent != NULL) {
    sent(argument, status, tries);
  }
}

#define tsch_queue_is_empty(neighbor) (ringbufindex_peek_get(&(neighbor)->tx_ringbuf) < 0)
int tsch_get_lock(void);
void tsch_release_lock(void);
int tsch_queue_global_packet_count(void);
void tsch_queue_free_packet(struct tsch_packet *packet);

#endif
