# A small C project: a library, and a program that uses it.

CFLAGS   ?= -O2 -Wall
CPPFLAGS += -MMD -MP
ARFLAGS  := rcs

library_objects := greet.o shout.o
objects         := main.o $(library_objects)

.PHONY: all check clean

all: hello ## Build the program

check: hello ## Run the program and compare its output
	test "$$(./hello)" = "Hello, world!"
	test "$$(./hello --shout make)" = "HELLO, MAKE!"

clean: ## Remove everything that was built
	$(RM) hello libgreet.a $(objects) $(objects:.o=.d)

hello: main.o libgreet.a
	$(CC) $(LDFLAGS) -o $@ $^ $(LDLIBS)

libgreet.a: $(library_objects)
	$(AR) $(ARFLAGS) $@ $^

# A built-in rule compiles each object, and -MMD lists its headers in a .d file.
-include $(objects:.o=.d)
