/* The part of Contiki-NG's interface that exported source uses. The tests include this under each header's name. */
#ifndef MOCK_H_
#define MOCK_H_

#include <stdint.h>
#include <stdio.h>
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
struct tsch_neighbor;

extern uint16_t tsch_timing_us[tsch_ts_elements_count];
extern unsigned tsch_timing[tsch_ts_elements_count];
extern int tsch_is_associated;
extern unsigned long sync_count;
enum { MAC_TX_OK, MAC_TX_NOACK };

typedef unsigned long clock_time_t;
struct ctimer { uint64_t due; void (*callback)(void *); };
void ctimer_set(struct ctimer *timer, clock_time_t ticks, void (*callback)(void *), void *argument);
void ctimer_stop(struct ctimer *timer);

int tsch_schedule_remove_all_slotframes(void);
struct tsch_slotframe *tsch_schedule_add_slotframe(uint16_t handle, uint16_t size);
struct tsch_link *tsch_schedule_add_link(struct tsch_slotframe *slotframe, uint8_t options, enum link_type type,
                                         const linkaddr_t *address, uint16_t slot, uint16_t offset, uint8_t replace);
int tsch_schedule_remove_link(struct tsch_slotframe *slotframe, struct tsch_link *link);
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

#endif
