#ifndef PROJECT_CONF_H_
#define PROJECT_CONF_H_

/* Your own settings go here, above the schedule's. */

#include "bufsim-conf.h"

#endif /* PROJECT_CONF_H_ */
