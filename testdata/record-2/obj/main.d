obj/main.o: main.c main.h
