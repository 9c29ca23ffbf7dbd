# The project that the record in record/ was written for. See tests/tracking/stored.rs.
FLAGS = -O2
STYLE = plain
export MODE = usual

all: app page.out
app: obj/main.o parser.c
	echo $@; cat $^ >$@; echo $$MODE >>$@
obj/main.o: main.c
	echo $@; echo $(FLAGS) | cat - main.c main.h >$@; echo $@: main.c main.h >obj/main.d
parser.c parser.h &: grammar.y
	echo $@; cp $< parser.c; cp $< parser.h
%.mid: %.src
	echo $@; echo $(STYLE) | cat - $< >$@
%.out: %.mid
	echo $@; cp $< $@
failed killed:
	echo $@; echo half >$@; eval "$$(cat ending 2>/dev/null)"
-include obj/main.d
