/* Every mote of the exported test application on lossy links, in one process that swaps their state.
 *
 * Arguments: the seed, the slots, and events like "3@5000-5600", in which that mote is switched off.
 * Standard input has a line "sender receiver delivery" for each direction, by the motes' numbers.
 */
#include "application.h"
#include "no-queues.h"

struct frame { struct packetbuf buffer; mac_callback_t sent; void *argument; int tries, arrived; };

static uint64_t ticks;
static void enqueue(mac_callback_t sent, void *argument);
static const struct mac_driver NETSTACK_MAC = { .send = enqueue };

#include "bufsim-schedule.c"
#include "bufsim-test/bufsim-test.c"

linkaddr_t linkaddr_node_addr;
const linkaddr_t tsch_broadcast_address;
uint16_t tsch_timing_us[tsch_ts_elements_count] = { [tsch_ts_timeslot_length] = 10000 };
unsigned tsch_timing[tsch_ts_elements_count];
int tsch_is_associated = 1;
unsigned long sync_count;
long tsch_current_asn;

int tsch_schedule_remove_all_slotframes(void) { return 1; }
int tsch_schedule_remove_slotframe(struct tsch_slotframe *f) { return 1; }
uint64_t tsch_get_network_uptime_ticks(void) { return ticks; }
struct tsch_slotframe *tsch_schedule_add_slotframe(uint16_t handle, uint16_t size) { return (void *)&ticks; }
struct tsch_link *tsch_schedule_add_link(struct tsch_slotframe *f, uint8_t o, enum link_type t, const linkaddr_t *a,
                                         uint16_t s, uint16_t c, uint8_t r) { return (void *)&ticks; }
struct tsch_neighbor *tsch_queue_add_nbr(const linkaddr_t *address) { return (void *)&ticks; }
struct tsch_neighbor *tsch_queue_get_nbr(const linkaddr_t *address) { return NULL; }
struct tsch_neighbor *tsch_queue_get_time_source(void) { return NULL; }
int tsch_queue_update_time_source(const linkaddr_t *address) { return 1; }
void tsch_queue_free_unused_neighbors(void) {}
void tsch_set_coordinator(int enable) {}
void tsch_set_eb_period(uint32_t period) {}
void tsch_set_join_priority(uint8_t priority) {}
void tsch_disassociate(void) {}
void tsch_schedule_keepalive(int immediate) {}
void ctimer_stop(struct ctimer *timer) {}
void ctimer_set(struct ctimer *timer, clock_time_t n, void (*f)(void *), void *a) { *timer = (struct ctimer){ ticks + n, f }; }

static struct { __typeof__(state) state; struct frame queue[CAPACITY]; int queued, is_on; } all[BUFSIM_MOTES];
static double delivery[BUFSIM_MOTES][BUFSIM_MOTES];
static int current;

static void
become(int mote)
{
  all[current].state = state;
  state = all[current = mote].state;
  self = &motes[mote];
  linkaddr_node_addr = self->address;
}

static void
enqueue(mac_callback_t sent, void *argument)
{
  struct frame *frame = &all[current].queue[all[current].queued++];

  frame->buffer = packetbuf;
  frame->buffer.address[PACKETBUF_ADDR_SENDER] = linkaddr_node_addr;
  frame->sent = sent, frame->argument = argument, frame->tries = frame->arrived = 0;
}

static void
use_cell(int sender, int receiver)
{
  struct frame *frame = all[sender].queue, *end = frame + all[sender].queued, done;
  int acknowledged = 0;

  while(frame < end && !linkaddr_cmp(&frame->buffer.address[PACKETBUF_ADDR_RECEIVER], &motes[receiver].address)) {
    frame++;
  }
  if(frame == end) {
    return;
  }
  frame->tries++;
  if(all[receiver].is_on && drand48() < delivery[sender][receiver]) {
    become(receiver);
    packetbuf = frame->buffer;
    bufsim_counting_framer.parse();
    if(!frame->arrived++) {
      deliver_to_application();
    }
    acknowledged = drand48() < delivery[receiver][sender];
  }
  if(acknowledged || frame->tries > TSCH_CONF_MAC_MAX_FRAME_RETRIES) {
    done = *frame;
    memmove(frame, frame + 1, (end - frame - 1) * sizeof(*frame));
    all[sender].queued--;
    become(sender);
    done.sent(done.argument, acknowledged ? MAC_TX_OK : MAC_TX_NOACK, done.tries);
  }
}

int
main(int count, char **arguments)
{
  long off[8][3], slots = atol(arguments[2]), start = 0;
  int a, b;

  srand(atoi(arguments[1]));
  srand48(atoi(arguments[1]));
  for(double share; scanf("%d %d %lf", &a, &b, &share) == 3;) {
    delivery[a][b] = share;
  }
  for(int i = 3; i < count; i++) {
    sscanf(arguments[i], "%ld@%ld-%ld", &off[i - 3][0], &off[i - 3][1], &off[i - 3][2]);
  }
  for(long slot = 0; slot < slots; slot++) {
    for(int mote = 0; mote < BUFSIM_MOTES; mote++) {
      int is_on = slot >= 300 * motes[mote].depth;

      for(int i = 0; i < count - 3; i++) { /* without the coordinator all leave, and the network's time starts again */
        const int is_coordinator = motes[off[i][0]].depth == 0;

        is_on &= !((off[i][0] == mote || is_coordinator) && off[i][1] <= slot && slot < off[i][2]);
        start = is_coordinator && slot == off[i][2] ? slot : start;
      }
      ticks = ((slot - start) * BUFSIM_SLOT_US + BUFSIM_SLOT_US / 2) * CLOCK_SECOND / 1000000;
      if(is_on != all[mote].is_on) {
        become(mote);
        memset(&state, 0, sizeof(state));
        all[mote].queued = 0;
        if((all[mote].is_on = is_on)) {
          boot();
        }
      }
    }
    for(int mote = 0; mote < BUFSIM_MOTES; mote++) {
      for(const struct cell *cell = &cells[motes[mote].first_cell], *end = cell + motes[mote].cell_count; cell < end; cell++) {
        if(cell->options == TX && cell->timeslot == slot % BUFSIM_SLOTFRAME_LENGTH) {
          use_cell(mote, cell->peer);
        }
      }
    }
    for(int mote = 0; mote < BUFSIM_MOTES; mote++) {
      if(all[mote].is_on && (mote == current ? &state : &all[mote].state)->timer.due <= ticks) {
        become(mote);
        state.timer.callback(NULL);
      }
    }
  }
  return 0;
}
