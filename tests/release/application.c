/* Uses every function, constant and status that the released bufsim-schedule.h declares. It runs on the mock. */
#include "bufsim-schedule.h"

#undef main /* the mock's own is renamed on the command line */

int
main(void)
{
  const bufsim_status_t failures[] = {
    BUFSIM_UNKNOWN_ADDRESS, BUFSIM_WRONG_SLOT_LENGTH, BUFSIM_TOO_FEW_CHANNELS, BUFSIM_NO_ROOM
  };

  printf("%d slots of %d us, %d B, %d motes\n", BUFSIM_SLOTFRAME_LENGTH, BUFSIM_SLOT_US, BUFSIM_PACKET_BYTES,
         BUFSIM_MOTES);
  printf("%d %d %d %d %d\n", BUFSIM_OK, failures[0], failures[1], failures[2], failures[3]);
  for(uint16_t mote = 0; bufsim_address(mote) != NULL; mote++) {
    linkaddr_node_addr = *bufsim_address(mote);
    printf("mote %d: status %d", bufsim_mote(&linkaddr_node_addr), bufsim_schedule_install());
    for(uint16_t i = 0; bufsim_destination(i) != BUFSIM_NO_MOTE; i++) {
      printf(", to %d through %d", bufsim_destination(i), bufsim_mote(bufsim_next_hop(bufsim_destination(i))));
    }
    printf("\n");
  }
  bufsim_new_time_source(NULL, NULL);
  bufsim_joined();
  return 0;
}
