/* The settings that the schedule needs. Include this from project-conf.h. Written by bufsim export: do not edit. */
#ifndef BUFSIM_CONF_H_
#define BUFSIM_CONF_H_

/* The schedule is static, so joining must neither wipe it nor add another. */
#define TSCH_SCHEDULE_CONF_WITH_6TISCH_MINIMAL 0
#define TSCH_CONF_INIT_SCHEDULE_FROM_EB 0

/* The cells of the busiest mote, with those that it shares and those for quick beacons. */
#define TSCH_SCHEDULE_CONF_MAX_LINKS 5

/* The pool holds 5 packets and a beacon. A neighbour's ring is a power of two, and holds one less. */
#define QUEUEBUF_CONF_NUM 6
#define TSCH_QUEUE_CONF_NUM_PER_NEIGHBOR 8
#define TSCH_CONF_MAC_MAX_FRAME_RETRIES 7

/* A queue for each next hop, the time source, beacons and broadcasts. */
#ifndef NBR_TABLE_CONF_MAX_NEIGHBORS
#define NBR_TABLE_CONF_MAX_NEIGHBORS 16
#endif

/* A copy of a packet must be recognised from every sender, and until its last retry. */
#ifndef NETSTACK_CONF_MAC_SEQNO_HISTORY
#define NETSTACK_CONF_MAC_SEQNO_HISTORY 16
#endif
#ifndef NETSTACK_CONF_MAC_SEQNO_MAX_AGE
#define NETSTACK_CONF_MAC_SEQNO_MAX_AGE (20UL * CLOCK_SECOND)
#endif

/* Yours needs 1 or more channels, none twice, and a length that is coprime with 23. */
#ifndef TSCH_CONF_DEFAULT_HOPPING_SEQUENCE
#define TSCH_CONF_DEFAULT_HOPPING_SEQUENCE (uint8_t[]){ 15, 25, 26, 20 }
#endif

/* Before it leaves the network, the mote with the weakest link to its time source has had tries enough. */
#ifndef TSCH_CONF_DESYNC_THRESHOLD
#define TSCH_CONF_DESYNC_THRESHOLD (120UL * CLOCK_SECOND)
#endif

/* Beacons are far enough apart that a mote's neighbours do not jam the shared cell. */
#ifndef TSCH_CONF_EB_PERIOD
#define TSCH_CONF_EB_PERIOD (4UL * CLOCK_SECOND)
#endif
#ifndef TSCH_CONF_MAX_EB_PERIOD
#define TSCH_CONF_MAX_EB_PERIOD TSCH_CONF_EB_PERIOD
#endif

/* RPL needs these callbacks itself, and then chooses the time sources. */
#if !ROUTING_CONF_RPL_LITE && !ROUTING_CONF_RPL_CLASSIC
#define TSCH_CALLBACK_JOINING_NETWORK bufsim_joined
#define TSCH_CALLBACK_NEW_TIME_SOURCE bufsim_new_time_source
#define TSCH_CALLBACK_KA_SENT bufsim_keep_alive_sent
#endif

#endif /* BUFSIM_CONF_H_ */
