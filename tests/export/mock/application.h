/* What the exported test application needs beside mock.h. Its process becomes the function boot. */
#include "mock.h"
#include <stdlib.h>

#define PROCESS(name, text) extern int name
#define AUTOSTART_PROCESSES(list) extern int unused
#define PROCESS_THREAD(name, event, data) static void boot(void)
#define PROCESS_BEGIN()
#define PROCESS_END()

typedef enum { ENERGEST_TYPE_TRANSMIT, ENERGEST_TYPE_LISTEN } energest_type_t;
#define ENERGEST_SECOND 1000
#define energest_flush()
#define energest_type_time(type) (tsch_get_network_uptime_ticks() / ((type) + 1))

#define MAC_HEADER_BYTES 21
struct framer { int (*length)(void), (*create)(void), (*parse)(void); };
static int header(void) { return MAC_HEADER_BYTES; }
static const struct framer framer_802154 = { header, header, header };

static void (*input)(const void *data, uint16_t length, const linkaddr_t *sender, const linkaddr_t *receiver);
#define nullnet_set_input_callback(callback) (input = (callback))

static void
deliver_to_application(void)
{
  input(packetbuf.data, packetbuf.length, &packetbuf.address[0], &packetbuf.address[1]);
}
