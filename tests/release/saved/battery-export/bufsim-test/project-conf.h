/* Written by bufsim export: do not edit. */
#ifndef PROJECT_CONF_H_
#define PROJECT_CONF_H_

#define ENERGEST_CONF_ON 1
#define NETSTACK_CONF_FRAMER bufsim_counting_framer
#define TSCH_CONF_MAX_INCOMING_PACKETS 8 /* they wait while a sink prints */

#include "bufsim-conf.h"

#endif /* PROJECT_CONF_H_ */
