#ifndef SHOUT_H
#define SHOUT_H

/* Changes `text` to capitals. */
void shout(char *text);

#endif
