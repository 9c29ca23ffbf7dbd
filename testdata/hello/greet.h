#ifndef GREET_H
#define GREET_H

#include <stddef.h>

/* Writes a greeting for `name`, cut to fit `size` bytes. */
void greet(char *text, size_t size, const char *name);

#endif
