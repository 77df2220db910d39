/* For the mocks that neither scan nor pass a frame through the firmware's driver. They must never reach these. */
#include <stdlib.h>

struct process tsch_process;
struct packetbuf packetbuf;
const struct radio_driver NETSTACK_RADIO;
const struct mac_driver tschmac_driver;

int tsch_get_lock(void) { abort(); }
void tsch_release_lock(void) { abort(); }
void tsch_queue_free_packet(struct tsch_packet *packet) { (void)packet, abort(); }
